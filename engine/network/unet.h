// The network's layers: a U-Net (Ronneberger, Fischer and Brox, 2015) with residual layers and
// added skips. scripts/relief_network/model.py holds the same graph for training.
#pragma once

#include "engine/network/tensor.h"
#include "engine/runtime/runner.h"

namespace texsynth {

// The channels of the last layer, at half the size of `input`, which may have any.
Tensor RunUnet(const Tensor& input, Runner& runner);

}  // namespace texsynth
