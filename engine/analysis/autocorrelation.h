// How well a sample's structure matches itself when shifted.
#pragma once

#include <algorithm>
#include <cmath>
#include <opencv2/core/mat.hpp>

#include "engine/analysis/sample.h"

namespace texsynth {

// Shorter repeats are grain, which no cut is seen to break.
inline constexpr double kShortestPeriod = 4;

// Measured on a reduced copy; shifts are in its pixels.
class Autocorrelation {
 public:
  Autocorrelation(const Features& features, const cv::Mat1b& usable);

  // Sample pixels per pixel of the copy.
  int reduction() const { return reduction_; }

  // The largest shifts that leave enough overlap to judge by.
  cv::Size reach() const { return reach_; }

  // Values below this arise by chance in irregular textures of this size.
  double noise() const { return std::min(0.35, 14 / std::sqrt(reach_.area() + 1.0)); }

  bool Covers(cv::Vec2d shift) const {
    return std::abs(shift[0]) < reach_.width && std::abs(shift[1]) < reach_.height;
  }

  // Takes `explained(shift)` from every value.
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
  double At(cv::Vec2d shift) const;

 private:
  int reduction_;
  cv::Size reach_;
  // Shift zero is in the middle.
  cv::Mat1f values_;
};

}  // namespace texsynth
