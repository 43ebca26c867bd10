// One layer of the network, in integers. This is the only vector code that the network has.
#pragma once

#include <cstdint>
#include <span>

#include "engine/network/tensor.h"
#include "engine/runtime/runner.h"

namespace texsynth {

// For each output, the bias and the weights times Tensor::kLimit must add up to less than 2^31.
struct Kernel {
  static constexpr int kBlock = 16;

  int inputs = 0;
  // A multiple of kBlock.
  int outputs = 0;
  int side = 0;
  // A sum is shifted right by this many bits. The bias includes the half that rounds it.
  int shift = 0;
  std::span<const int32_t> biases;
  // By block of outputs, row, column, pair of inputs, output in the block, and input in the pair.
  std::span<const int16_t> weights;
};

struct LayerOptions {
  // Sides are divided by it, and rounded up.
  int stride = 1;
  // The input is added to the result, before it is rectified.
  bool is_residual = false;
  // Negative results become zero.
  bool rectifies = true;
};

// The kernel starts (side - 1) / 2 pixels before its pixel, so `input` must have its border filled.
// The result has, too.
Tensor Convolve(const Tensor& input, const Kernel& kernel, LayerOptions options, Runner& runner);

}  // namespace texsynth
