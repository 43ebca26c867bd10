#include "engine/image/shrink.h"

#include <algorithm>
#include <cstdint>
#include <opencv2/core.hpp>
#include <vector>

#include "engine/image/depth.h"

namespace texsynth {
namespace {

struct Tap {
  int pixel;
  float weight;
};

// For each of `to` pixels in a line, those of `from` that it covers.
std::vector<std::vector<Tap>> Coverage(int64_t from, int64_t to) {
  std::vector<std::vector<Tap>> taps(to);
  for (int64_t i = 0; i < to; ++i) {
    for (int64_t pixel = i * from / to; pixel * to < (i + 1) * from; ++pixel) {
      const int64_t overlap =
          std::min((pixel + 1) * to, (i + 1) * from) - std::max(pixel * to, i * from);
      taps[i].push_back(
          {static_cast<int>(pixel), static_cast<float>(overlap) / static_cast<float>(from)});
    }
  }
  return taps;
}

}  // namespace

cv::Mat Shrunk(const cv::Mat& image, cv::Size size) {
  if (size == image.size()) return image.clone();
  const auto across = Coverage(image.cols, size.width);
  const auto down = Coverage(image.rows, size.height);
  const int channels = image.channels();
  const int length = image.cols * channels;
  cv::Mat result(size, image.type());
  std::vector<float> columns(length);
  WithDepthOf(image, [&]<typename T>(T) {
    for (int y = 0; y < size.height; ++y) {
      float* __restrict sums = columns.data();
      std::fill_n(sums, length, 0.F);
      for (const Tap tap : down[y]) {
        const T* in = image.ptr<T>(tap.pixel);
        for (int i = 0; i < length; ++i) sums[i] += tap.weight * in[i];
      }
      T* out = result.ptr<T>(y);
      for (const std::vector<Tap>& taps : across) {
        for (int c = 0; c < channels; ++c) {
          float sum = 0;
          for (const Tap tap : taps) sum += tap.weight * sums[tap.pixel * channels + c];
          *out++ = cv::saturate_cast<T>(sum);
        }
      }
    }
  });
  return result;
}

}  // namespace texsynth
