// Sizes and rectangles.
#pragma once

#include <algorithm>
#include <cstdint>
#include <opencv2/core/mat.hpp>

namespace texsynth {

inline int64_t Area(cv::Size size) { return int64_t{size.width} * size.height; }

inline int ShortSide(cv::Size size) { return std::min(size.width, size.height); }

// The pixels that are at most `radius` from `centre` on both axes.
inline cv::Rect SquareAround(cv::Point centre, int radius) {
  return {centre.x - radius, centre.y - radius, 2 * radius + 1, 2 * radius + 1};
}

// In an image that was halved `level` times, the pixels whose top left ones lie in `rect`.
inline cv::Rect RectAtLevel(cv::Rect rect, int level) {
  const auto up = [&](int value) { return (value + (1 << level) - 1) >> level; };
  return {cv::Point(up(rect.x), up(rect.y)), cv::Point(up(rect.br().x), up(rect.br().y))};
}

// The sum over `rect` of the image whose integral image is `sums`.
template <typename T>
T SumOver(const cv::Mat_<T>& sums, cv::Rect rect) {
  return sums(rect.br()) - sums(rect.y, rect.br().x) - sums(rect.br().y, rect.x) + sums(rect.tl());
}

}  // namespace texsynth
