#include "engine/network/unet.h"

#include <vector>

#include "engine/network/weights.h"

namespace texsynth {

Tensor RunUnet(const Tensor& input, Runner& runner) {
  constexpr int kDeeperLevels = 3;
  constexpr LayerOptions kHalving = {.stride = 2};
  constexpr LayerOptions kResidual = {.is_residual = true};
  constexpr LayerOptions kLinear = {.rectifies = false};
  // A shift that takes every pixel to the first.
  constexpr int kEverywhere = 30;
  auto kernel = TrainedWeights().kernels.begin();
  const auto layer = [&](const Tensor& from, LayerOptions options) {
    return Convolve(from, *kernel++, options, runner);
  };

  Tensor x = layer(input, kHalving);
  std::vector<Tensor> skips;
  for (int level = 0; level < kDeeperLevels; ++level) {
    skips.push_back(x);
    x = layer(layer(x, kHalving), kResidual);
  }
  x = layer(x, kResidual);
  // What the whole picture shows, such as where its light comes from.
  AddEnlarged(layer(layer(MeanOf(x), {}), kLinear), kEverywhere, x);
  x = layer(x, kResidual);
  for (; !skips.empty(); skips.pop_back()) {
    AddEnlarged(layer(x, kLinear), 1, skips.back());
    x = layer(skips.back(), kResidual);
  }
  return layer(x, kLinear);
}

}  // namespace texsynth
