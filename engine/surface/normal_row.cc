#include "engine/surface/normal_row.h"

#include <algorithm>
#include <cmath>

namespace texsynth {

NormalRow::NormalRow(const ChannelLayout& layout)
    : encoding_(*layout.normals), has_z_(layout.unit_normals), y_sign_(layout.green_up ? 1 : -1) {}

void NormalRow::Load(const cv::Mat& pixels, cv::Point start, int count) {
  row_.Load(pixels, start, count);
  squared_lengths_.resize(count);
  own_z_.resize(has_z_ ? 0 : count);
  float* __restrict xs = row_[0];
  float* __restrict ys = row_[1];
  float* __restrict zs = z();
  float* __restrict squares = squared_lengths_.data();
  const float zero = encoding_.zero;
  for (int i = 0; i < count; ++i) {
    xs[i] -= zero;
    ys[i] -= zero;
    squares[i] = xs[i] * xs[i] + ys[i] * ys[i];
  }
  if (has_z_) {
    for (int i = 0; i < count; ++i) {
      zs[i] -= zero;
      squares[i] += zs[i] * zs[i];
    }
    return;
  }
  const float unit = encoding_.scale * encoding_.scale;
  for (int i = 0; i < count; ++i) {
    zs[i] = std::sqrt(std::max(unit - squares[i], 0.F));
    squares[i] = unit;
  }
}

// A normal (x, y, z) has the slope (-x, y_sign * y) / z.
void NormalRow::Change(const SlopeChange& change, cv::Range pixels) {
  float* __restrict xs = row_[0];
  float* __restrict ys = row_[1];
  const float* zs = z();
  const SlopeChange m = change;
  const float sign = y_sign_;
  for (int i = pixels.start; i < pixels.end; ++i) {
    const float across = -xs[i];
    const float down = sign * ys[i];
    xs[i] = -(m(0, 0) * across + m(0, 1) * down + m(0, 2) * zs[i]);
    ys[i] = sign * (m(1, 0) * across + m(1, 1) * down + m(1, 2) * zs[i]);
  }
}

void NormalRow::Change(const PlanarRow& jacobians) {
  float* __restrict xs = row_[0];
  float* __restrict ys = row_[1];
  const float* x_by_x = jacobians[0];
  const float* x_by_y = jacobians[1];
  const float* y_by_x = jacobians[2];
  const float* y_by_y = jacobians[3];
  const float sign = y_sign_;
  for (int i = 0, count = row_.size(); i < count; ++i) {
    const float across = -xs[i];
    const float down = sign * ys[i];
    xs[i] = -(x_by_x[i] * across + y_by_x[i] * down);
    ys[i] = sign * (x_by_y[i] * across + y_by_y[i] * down);
  }
}

void NormalRow::Store(cv::Point start, cv::Mat& pixels) {
  // A vector of no length comes to point up. Any other is too long to notice.
  constexpr float kLift = 1e-12F;
  float* __restrict xs = row_[0];
  float* __restrict ys = row_[1];
  float* __restrict zs = z();
  const float* squares = squared_lengths_.data();
  const float zero = encoding_.zero;
  for (int i = 0, count = row_.size(); i < count; ++i) {
    const float z = zs[i] + kLift;
    const float gain = std::sqrt(squares[i] / (xs[i] * xs[i] + ys[i] * ys[i] + z * z));
    xs[i] = zero + gain * xs[i];
    ys[i] = zero + gain * ys[i];
    zs[i] = zero + gain * z;
  }
  row_.Store(start, pixels);
}

}  // namespace texsynth
