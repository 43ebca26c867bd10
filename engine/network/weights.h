// The trained weights, which are built into the program and used where they lie.
// scripts/train-network writes weights.bin; docs/network.md gives its format.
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
