// The area, centre and covariance of a set of pixels.
#pragma once

#include <cstdint>
#include <opencv2/core/matx.hpp>

namespace texsynth {

class Moments {
 public:
  // Adds the pixels of `row` from `begin` up to `end`.
  void AddRun(int64_t row, int64_t begin, int64_t end) {
    const int64_t count = end - begin;
    const int64_t sum = (begin + end - 1) * count >> 1;
    // Six times the sum of the squares below `k`.
    const auto squares = [](int64_t k) { return (k - 1) * k * (2 * k - 1); };
    count_ += count;
    x_ += sum;
    y_ += row * count;
    six_xx_ += squares(end) - squares(begin);
    yy_ += row * row * count;
    xy_ += row * sum;
  }

  double area() const { return static_cast<double>(count_); }

  // These two need an area. Each pixel counts as a square, which has a variance of a twelfth.
  cv::Vec2d Centre() const { return {Mean(x_), Mean(y_)}; }
  cv::Matx22d Covariance() const {
    const auto [x, y] = Centre().val;
    const double skew = Mean(xy_) - x * y;
    return {Mean(six_xx_) / 6 - x * x + 1.0 / 12, skew, skew, Mean(yy_) - y * y + 1.0 / 12};
  }

 private:
  double Mean(int64_t sum) const { return static_cast<double>(sum) / area(); }

  int64_t count_ = 0;
  int64_t x_ = 0;
  int64_t y_ = 0;
  int64_t six_xx_ = 0;
  int64_t yy_ = 0;
  int64_t xy_ = 0;
};

}  // namespace texsynth
