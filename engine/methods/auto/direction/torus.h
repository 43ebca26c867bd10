// The flat canvas on which a turned sample is solved, if the output tiles.
#pragma once

#include <opencv2/core/matx.hpp>
#include <optional>

#include "engine/image/geometry.h"

namespace texsynth {

// Courses or planks, which may slide along each other unseen.
struct SlidingRows {
  bool upright = false;
  // In pixels; 0 if they are uneven.
  double height = 0;
};

struct FlatTorus {
  Canvas flat;
  // See Bend::twist.
  cv::Point twist;
  // Takes each period of the output to a period of the flat canvas, with its twist.
  cv::Matx22d linear;
};

// The torus whose map is nearest to `mean`, for an output of that `size`. Without `rows`, that is
// near a quarter turn. Rows can take any angle: they are wound around the output as a helix, which
// is at least `least_side` across.
FlatTorus FitTorus(const cv::Matx22d& mean, cv::Size size, std::optional<SlidingRows> rows,
                   double least_side);

}  // namespace texsynth
