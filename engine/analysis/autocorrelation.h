// How well a sample's structure matches itself when shifted.
#pragma once

#include <algorithm>
#include <cmath>
#include <opencv2/core/mat.hpp>

#include "engine/analysis/structure.h"
#include "engine/runtime/runner.h"

namespace texsynth {

// Shorter periods are fine detail, and a seam that breaks them is not visible.
inline constexpr double kShortestPeriod = 4;

// Measured on a reduced copy; shifts are in its pixels.
class Autocorrelation {
 public:
  // The planes of direction may be empty, which halves the time.
  Autocorrelation(const StructurePlanes& structure, Runner& runner);

  // The size of the reduced copy.
  cv::Size size() const { return size_; }

  // The fraction of the copy that overlaps itself when shifted by `shift`.
  double Overlap(const cv::Vec2d& shift) const {
    return (1 - std::abs(shift[0]) / size_.width) * (1 - std::abs(shift[1]) / size_.height);
  }

  // The largest shifts that leave enough overlap to judge by.
  cv::Size reach() const { return reach_; }

  // Values below this arise by chance in irregular textures of this size.
  double noise() const { return std::min(0.35, 14 / std::sqrt(reach_.area() + 1.0)); }

  bool Covers(const cv::Vec2d& shift) const {
    return std::abs(shift[0]) < reach_.width && std::abs(shift[1]) < reach_.height;
  }

  // Subtracts `explained(shift)` from every value.
  template <typename Function>
  void Subtract(const Function& explained) {
    for (int y = 0; y < values_.rows; ++y) {
      for (int x = 0; x < values_.cols; ++x) {
        values_(y, x) -=
            static_cast<float>(explained(cv::Vec2d(x - reach_.width, y - reach_.height)));
      }
    }
  }

  // 1 for a perfect match, about 0 for none. Interpolates; `shift` must be covered.
  double At(const cv::Vec2d& shift) const;

  // The value at an integer shift, or 0 if the shift is out of reach.
  double AtWhole(cv::Point shift) const {
    const cv::Point at = shift + cv::Point(reach_);
    return at.inside({{}, values_.size()}) ? values_(at) : 0;
  }

 private:
  cv::Size size_;
  cv::Size reach_;
  // Shift zero is in the middle.
  cv::Mat1f values_;
};

}  // namespace texsynth
