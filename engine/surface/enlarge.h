// Catmull-Rom interpolation of planes of floats, whose slopes it keeps continuous.
#pragma once

#include <array>
#include <opencv2/core/mat.hpp>
#include <vector>

#include "engine/image/geometry.h"

namespace texsynth {

// The pixels along one axis that an interpolated value is made of.
struct CubicTaps {
  CubicTaps(double position, int length, bool wraps);

  float Apply(const float* values) const {
    const auto tap = [&](int k) { return weights[k] * values[pixels[k]]; };
    return (tap(0) + tap(1)) + (tap(2) + tap(3));
  }

  std::array<int, 4> pixels;
  std::array<float, 4> weights;
};

// Gives one row at a time, so that the large plane need never exist. Edges stay in place, and wrap
// where `to` does. Thread-safe.
class Enlarger {
 public:
  Enlarger(cv::Size from, const Canvas& to);

  // Sets `row` to row `y` of the enlarged `plane`.
  void Row(const cv::Mat1f& plane, int y, std::vector<float>& row) const;

  cv::Mat1f Whole(const cv::Mat1f& plane) const;

 private:
  std::vector<CubicTaps> columns_;
  std::vector<CubicTaps> rows_;
};

// The values of `plane` at `positions`. Its edges are repeated beyond it.
cv::Mat1f InterpolatePlane(const cv::Mat1f& plane, const cv::Mat2f& positions);

}  // namespace texsynth
