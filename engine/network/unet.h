// The network's layers: a U-Net (Ronneberger, Fischer and Brox, 2015) with residual layers and
// added skips. scripts/relief_network/model.py holds the same graph for training.
#pragma once

#include "engine/network/tensor.h"
#include "engine/runtime/runner.h"

namespace texsynth {

// Of all layers together, for each pixel of an input whose sides are multiples of 16.
inline constexpr int kMultiplyAddsPerPixel = 11456;

// The channels of the last layer, at half the size of `input`, which may have any.
Tensor RunUnet(const Tensor& input, Runner& runner);

}  // namespace texsynth
