// The trained weights, which are built into the program and used where they lie.
//
// scripts/train-network writes weights.bin, which is little-endian. It starts with the 256
// logarithms, of 16 bits. Each layer then has sixteen 32-bit numbers, of which the first four are
// its inputs, outputs, kernel side and shift; a 32-bit bias for each output; and 16-bit weights in
// the order that convolution.h gives.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "engine/network/convolution.h"

namespace texsynth {

struct Weights {
  static constexpr int kLogarithmOne = 4096;

  // For each 8-bit value v, log((v + 12) / 140) times kLogarithmOne.
  std::span<const int16_t> logarithms;
  // In the order in which they run.
  std::vector<Kernel> kernels;
};

const Weights& TrainedWeights();

}  // namespace texsynth
