// Small images, and their round trips through a format.
#pragma once

#include <opencv2/core.hpp>
#include <string>
#include <vector>

#include "engine/codec/codec.h"
#include "tests/support/runners.h"

namespace texsynth {

inline constexpr int kMaxSide = 16384;

template <typename T>
Image OneRow(int channels, std::vector<T> values) {
  return {cv::Mat(values, /*copyData=*/true).reshape(channels, 1)};
}

template <typename T>
std::vector<T> Values(const Image& image) {
  return image.pixels.reshape(1, 1);
}

struct Trip {
  Image image;
  std::vector<std::string> warnings;
};

inline Trip Through(Format format, const Image& image, const Conversion& conversion = {}) {
  const Encoded file = Encode(image, format, TestContext(), conversion).value();
  return {Decode(file.bytes, kMaxSide).value(), file.warnings};
}

inline bool Same(const cv::Mat& a, const cv::Mat& b) {
  return a.size() == b.size() && a.type() == b.type() && cv::norm(a, b, cv::NORM_INF) == 0;
}

}  // namespace texsynth
