#include "engine/image/image.h"

#include <algorithm>
#include <opencv2/core.hpp>

namespace texsynth {
namespace {

template <typename T>
cv::Mat WithChannels(const cv::Mat& pixels, int channels) {
  const int had = pixels.channels();
  const auto opaque = static_cast<T>(FullScale(pixels.depth()));
  cv::Mat result(pixels.size(), CV_MAKETYPE(pixels.depth(), channels));
  for (int y = 0; y < pixels.rows; ++y) {
    const T* in = pixels.ptr<T>(y);
    T* out = result.ptr<T>(y);
    for (int x = 0; x < pixels.cols; ++x, in += had, out += channels) {
      if (channels >= 3) {
        for (int c = 0; c < 3; ++c) out[c] = in[had >= 3 ? c : 0];
      } else {
        out[0] = had >= 3 ? cv::saturate_cast<T>((0.0 + in[0] + in[1] + in[2]) / 3) : in[0];
      }
      if (channels % 2 == 0) out[channels - 1] = had % 2 == 0 ? in[had - 1] : opaque;
    }
  }
  return result;
}

}  // namespace

cv::Mat Convert(const cv::Mat& pixels, int depth, int channels) {
  cv::Mat result = pixels;
  if (depth != pixels.depth()) {
    result = cv::Mat();
    pixels.convertTo(result, depth, FullScale(depth) / FullScale(pixels.depth()));
  }
  if (channels == pixels.channels()) return result;
  if (depth == CV_8U) return WithChannels<uint8_t>(result, channels);
  if (depth == CV_16U) return WithChannels<uint16_t>(result, channels);
  return WithChannels<float>(result, channels);
}

cv::Mat1b WhitePixels(const cv::Mat& pixels) {
  const cv::Mat2b grey_alpha = Convert(pixels, CV_8U, 2);
  cv::Mat1b white(pixels.size());
  for (int y = 0; y < pixels.rows; ++y) {
    std::transform(grey_alpha[y], grey_alpha[y] + pixels.cols, white[y],
                   [](cv::Vec2b pixel) { return pixel[0] * pixel[1] >= 128 * 255 ? 255 : 0; });
  }
  return white;
}

}  // namespace texsynth
