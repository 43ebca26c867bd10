#include "engine/network/unet.h"

#include <vector>

#include "engine/network/weights.h"

namespace texsynth {

Tensor RunUnet(const Tensor& input, Runner& runner) {
  constexpr LayerOptions kHalving = {.stride = 2};
  constexpr LayerOptions kResidual = {.is_residual = true};
  constexpr LayerOptions kLinear = {.rectifies = false};
  // A shift that takes every pixel to the first.
  constexpr int kEverywhere = 30;
  auto kernel = TrainedWeights().kernels.begin();
  const auto layer = [&](const Tensor& from, LayerOptions options) {
    return Convolve(from, *kernel++, options, runner);
  };

  const auto residual = [&](Tensor x, int count) {
    for (int i = 0; i < count; ++i) x = layer(x, kResidual);
    return x;
  };

  Tensor x = layer(input, kHalving);
  std::vector<Tensor> skips;
  for (const int count : {1, 2, 2}) {
    skips.push_back(x);
    x = residual(layer(x, kHalving), count);
  }
  // What the whole picture shows, such as where its light comes from.
  AddEnlarged(layer(layer(MeanOf(x), {}), kLinear), kEverywhere, x);
  x = residual(std::move(x), 2);
  for (const int count : {2, 1, 1}) {
    AddEnlarged(layer(x, kLinear), 1, skips.back());
    x = residual(std::move(skips.back()), count);
    skips.pop_back();
  }
  return layer(x, kLinear);
}

}  // namespace texsynth
