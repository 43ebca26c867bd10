// Changes made to a sample before a method sees it, alike for every map of its material.
#pragma once

#include <opencv2/core/matx.hpp>

namespace texsynth {

struct Treatment {
  // The sample tiles on that axis: continue it this many pixels past its right or lower edge.
  cv::Size wrap_margin;
  // Remove shading broader than about this many pixels from the base colour; 0 leaves it.
  int equalize_radius = 0;
  // Then move the pixel at p to warp * p. Pixels that this leaves uncovered become unusable.
  cv::Matx22d warp = cv::Matx22d::eye();

  bool warps() const { return warp != cv::Matx22d::eye(); }
  bool changes_anything() const {
    return wrap_margin != cv::Size() || equalize_radius > 0 || warps();
  }
};

}  // namespace texsynth
