#include "engine/surface/enlarge.h"

#include <algorithm>

namespace texsynth {

CubicTaps::CubicTaps(double position, int length, bool wraps) {
  const int before = cvFloor(position);
  const auto t = static_cast<float>(position - before);
  const float s = 1 - t;
  weights = {-t * s * s / 2, s + t * s * (1 - 1.5F * t), t + t * s * (1 - 1.5F * s),
             -t * t * s / 2};
  for (int k = 0; k < 4; ++k)
    pixels[k] = wraps ? Wrap(before + k - 1, length) : std::clamp(before + k - 1, 0, length - 1);
}

Enlarger::Enlarger(cv::Size from, const Canvas& to) {
  const cv::Vec2d step = ScaleBetween(to.size, from);
  for (int x = 0; x < to.size.width; ++x)
    columns_.emplace_back((x + 0.5) * step[0] - 0.5, from.width, to.wrap_x);
  for (int y = 0; y < to.size.height; ++y)
    rows_.emplace_back((y + 0.5) * step[1] - 0.5, from.height, to.wrap_y);
}

void Enlarger::Row(const cv::Mat1f& plane, int y, std::vector<float>& row) const {
  std::vector<float> narrow(plane.cols);
  for (int k = 0; k < 4; ++k) {
    const float* from = plane[rows_[y].pixels[k]];
    const float weight = rows_[y].weights[k];
    for (int x = 0; x < plane.cols; ++x) narrow[x] += weight * from[x];
  }
  row.resize(columns_.size());
  std::ranges::transform(columns_, row.begin(),
                         [&](const CubicTaps& taps) { return taps.Apply(narrow.data()); });
}

cv::Mat1f Enlarger::Whole(const cv::Mat1f& plane) const {
  cv::Mat1f large(static_cast<int>(rows_.size()), static_cast<int>(columns_.size()));
  std::vector<float> row;
  for (int y = 0; y < large.rows; ++y) {
    Row(plane, y, row);
    std::ranges::copy(row, large[y]);
  }
  return large;
}

cv::Mat1f InterpolatePlane(const cv::Mat1f& plane, const cv::Mat2f& positions) {
  cv::Mat1f values(positions.size());
  std::transform(positions.begin(), positions.end(), values[0], [&](const cv::Vec2f& at) {
    const CubicTaps across(at[0], plane.cols, false);
    const CubicTaps down(at[1], plane.rows, false);
    float sum = 0;
    for (int k = 0; k < 4; ++k) sum += down.weights[k] * across.Apply(plane[down.pixels[k]]);
    return sum;
  });
  return values;
}

}  // namespace texsynth
