// Image quilting's minimum-error boundary cut (Efros and Freeman).
#pragma once

#include <opencv2/core/mat.hpp>

namespace texsynth {

// How deep a patch overlaps finished pixels on each side; 0 where it does not. Opposite overlaps
// take at most half of the patch each.
struct Overlaps {
  int left = 0;
  int top = 0;
  int right = 0;
  int bottom = 0;
};

// 255 where a new patch replaces the canvas: on and inside the cheapest 8-connected cut along each
// overlap. `error` has the patch's size and is read in the overlaps only.
//
// Two cuts that meet in a corner end at the crossing that minimises their total cost. A cut with a
// corner at each end, which happens only when tiling, keeps the midpoint of its unconstrained
// optimum.
cv::Mat1b CutOverlaps(const cv::Mat1i& error, const Overlaps& overlaps);

}  // namespace texsynth
