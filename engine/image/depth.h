// For code that is written once for all three depths of Image.
#pragma once

#include <cstdint>
#include <opencv2/core/mat.hpp>

namespace texsynth {

// Calls `function` with a zero of the type that one value of `pixels` has.
template <typename Function>
auto WithDepthOf(const cv::Mat& pixels, const Function& function) {
  if (pixels.depth() == CV_8U) return function(uint8_t{});
  if (pixels.depth() == CV_16U) return function(uint16_t{});
  return function(float{});
}

// The channels of `pixels` that are not alpha.
inline int ColorChannels(const cv::Mat& pixels) { return pixels.channels() >= 3 ? 3 : 1; }

}  // namespace texsynth
