// Families of straight edges that are parallel on the surface, and so meet in a vanishing point.
#pragma once

#include <opencv2/core/matx.hpp>
#include <vector>

#include "engine/image/features.h"

namespace texsynth {

// Positions are measured from the picture's centre, in units of its longer side.
struct LineFan {
  // A unit vector along the line through the centre.
  cv::Vec2d direction;
  // The reciprocal of the distance along `direction` to the vanishing point; 0 for parallel lines.
  double convergence = 0;
  // The standard error of `convergence`, from how far the parts of the picture disagree.
  double uncertainty = 0;
  // Its share of all edges, from 0 to 1.
  double share = 0;

  // Whether the convergence is both statistically significant and large enough to see.
  bool Converges() const;
};

// Finds up to three fans, the strongest first. `picture` is a few hundred pixels a side.
std::vector<LineFan> FindLineFans(const Features& picture, const cv::Mat1b& usable);

}  // namespace texsynth
