// Catmull-Rom interpolation of planes of floats, whose slopes it keeps continuous.
#pragma once

#include <array>
#include <opencv2/core/mat.hpp>
#include <span>
#include <vector>

#include "engine/image/geometry.h"
#include "engine/runtime/context.h"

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

// Edges stay in place, and wrap where `to` does. Thread-safe.
class Enlarger {
 public:
  Enlarger(cv::Size from, const Canvas& to);

  // Gives one row at a time, so that the large plane need never exist. For one thread.
  class Rows {
   public:
    // `enlarger` must outlive it.
    Rows(const Enlarger& enlarger, cv::Mat1f plane);

    // Row `y` of the enlarged plane, until the next call. Neighbouring rows share most of the work.
    const float* At(int y);

   private:
    const Enlarger& enlarger_;
    cv::Mat1f plane_;
    // Four rows of the plane at the full width, and which they are.
    std::array<std::vector<float>, 4> wide_;
    std::array<int, 4> held_ = {-1, -1, -1, -1};
    std::vector<float> row_;
  };

  cv::Mat1f Whole(const cv::Mat1f& plane) const;

 private:
  std::vector<CubicTaps> columns_;
  std::vector<CubicTaps> rows_;
};

// Replaces `planes`, which have one size, by their values at `positions`. Their edges are repeated
// beyond them.
absl::Status InterpolatePlanes(const cv::Mat2f& positions, const Context& context,
                               std::span<cv::Mat1f* const> planes);

}  // namespace texsynth
