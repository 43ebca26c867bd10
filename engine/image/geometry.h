// Sizes and rectangles.
#pragma once

#include <algorithm>
#include <opencv2/core/types.hpp>

namespace texsynth {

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

}  // namespace texsynth
