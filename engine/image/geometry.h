// Sizes, rectangles, and canvases that wrap.
#pragma once

#include <algorithm>
#include <cstdint>
#include <opencv2/core/mat.hpp>

namespace texsynth {

inline int64_t Area(cv::Size size) { return int64_t{size.width} * size.height; }

inline int ShortSide(cv::Size size) { return std::min(size.width, size.height); }

// The factor on each axis that takes `from` to `to`.
inline cv::Vec2d ScaleBetween(cv::Size from, cv::Size to) {
  return {1.0 * to.width / from.width, 1.0 * to.height / from.height};
}

// The pixels that are at most `radius` from `centre` on both axes.
inline cv::Rect SquareAround(cv::Point centre, int radius) {
  return {centre.x - radius, centre.y - radius, 2 * radius + 1, 2 * radius + 1};
}

// `rect` in an image that was halved `level` times: the coarse pixels whose top left fine pixel
// lies in `rect`.
inline cv::Rect RectAtLevel(cv::Rect rect, int level) {
  const auto up = [&](int value) { return (value + (1 << level) - 1) >> level; };
  return {cv::Point(up(rect.x), up(rect.y)), cv::Point(up(rect.br().x), up(rect.br().y))};
}

// The sum over `rect` of the image whose integral image is `sums`.
template <typename T>
T SumOver(const cv::Mat_<T>& sums, cv::Rect rect) {
  return sums(rect.br()) - sums(rect.y, rect.br().x) - sums(rect.br().y, rect.x) + sums(rect.tl());
}

// The middle of `rect`, no larger than `limit`.
inline cv::Rect CentralPart(cv::Rect rect, cv::Size limit) {
  const cv::Size size(std::min(rect.width, limit.width), std::min(rect.height, limit.height));
  return {rect.tl() + cv::Point((rect.size() - size) / 2), size};
}

// `value` brought into [0, period).
inline int Wrap(int value, int period) {
  if (value >= 0 && value < period) return value;
  const int rest = value % period;
  return rest < 0 ? rest + period : rest;
}

// The shape of an output.
struct Canvas {
  cv::Size size;
  // The output must tile on that axis.
  bool wrap_x = false;
  bool wrap_y = false;

  // Wraps `point` on the axes that tile. False if it then lies outside.
  bool Locate(cv::Point& point) const {
    if (wrap_x) point.x = Wrap(point.x, size.width);
    if (wrap_y) point.y = Wrap(point.y, size.height);
    return point.inside({{}, size});
  }
};

}  // namespace texsynth
