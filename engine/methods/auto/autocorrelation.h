// How well a sample's structure matches itself when shifted.
#pragma once

#include <opencv2/core/mat.hpp>

#include "engine/image/sample.h"

namespace texsynth {

// Measured on a reduced copy, from its edges and fine shading rather than its colours, so that the
// joints of a wall count and the tones of its bricks do not. Shifts are in that copy's pixels.
class Autocorrelation {
 public:
  Autocorrelation(const Features& features, const cv::Mat1b& usable);

  // Sample pixels per pixel of the copy.
  int reduction() const { return reduction_; }

  // The largest shifts that leave enough overlap to judge by.
  cv::Size reach() const { return reach_; }

  bool Covers(cv::Vec2d shift) const {
    return std::abs(shift[0]) < reach_.width && std::abs(shift[1]) < reach_.height;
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
