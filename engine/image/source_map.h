// The answer of every method: where in the sample each output pixel comes from.
#pragma once

#include <cstdint>
#include <opencv2/core/mat.hpp>

namespace texsynth {

// A position in the sample, packed into four bytes; or kNoSource.
using Source = int32_t;
inline constexpr Source kNoSource = -1;

// Both coordinates stay below this, so the source right of `s` is s + 1, and the one below it is
// s + kSourceRow.
inline constexpr int kMaxSourceSide = 32767;
inline constexpr Source kSourceRow = 1 << 16;

inline Source SourceAt(cv::Point position) { return position.y * kSourceRow + position.x; }
inline cv::Point PositionOf(Source source) { return {source & (kSourceRow - 1), source >> 16}; }

// One Source per output pixel.
using SourceMap = cv::Mat_<Source>;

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
