#include "engine/network/tensor.h"

#include <algorithm>
#include <vector>

namespace texsynth {

void Tensor::FillBorder() {
  const auto fill = [&](int x, int y) {
    cv::Point from(x, y);
    if (canvas_.Locate(from)) {
      std::copy_n(At(from.x, from.y), channels_, At(x, y));
    } else {
      std::fill_n(At(x, y), channels_, 0);
    }
  };
  const auto [width, height] = size();
  for (int y = -kBorder; y < height + kBorder; ++y) {
    const bool is_inner_row = y >= 0 && y < height;
    for (int x = -kBorder; x < (is_inner_row ? 0 : width); ++x) fill(x, y);
    for (int x = width; x < width + kBorder; ++x) fill(x, y);
  }
}

void AddEnlarged(const Tensor& coarse, int shift, Tensor& fine) {
  constexpr int16_t kHighest = Tensor::kLimit;
  constexpr int16_t kLowest = -kHighest;
  const int channels = fine.channels();
  for (int y = 0; y < fine.size().height; ++y) {
    for (int x = 0; x < fine.size().width; ++x) {
      const int16_t* from = coarse.At(x >> shift, y >> shift);
      int16_t* __restrict to = fine.At(x, y);
      for (int c = 0; c < channels; ++c)
        to[c] = std::min(std::max(static_cast<int16_t>(to[c] + from[c]), kLowest), kHighest);
    }
  }
  fine.FillBorder();
}

Tensor MeanOf(const Tensor& tensor) {
  std::vector<int64_t> sums(tensor.channels());
  for (int y = 0; y < tensor.size().height; ++y) {
    for (int x = 0; x < tensor.size().width; ++x)
      std::transform(sums.begin(), sums.end(), tensor.At(x, y), sums.begin(), std::plus());
  }
  Tensor mean({{1, 1}}, tensor.channels());
  const int64_t count = Area(tensor.size());
  std::ranges::transform(sums, mean.At(0, 0), [&](int64_t sum) {
    return static_cast<int16_t>((sum + (sum < 0 ? -count : count) / 2) / count);
  });
  mean.FillBorder();
  return mean;
}

}  // namespace texsynth
