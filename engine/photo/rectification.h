// How a surface was seen by the camera, and the transform that undoes it.
#pragma once

#include <opencv2/core/matx.hpp>
#include <optional>

#include "engine/image/features.h"
#include "engine/runtime/runner.h"

namespace texsynth {

// A homography from the picture to a head-on, upright view of its surface. Positions are measured
// from the picture's centre in units of its longer side, and the centre keeps its place and scale.
// It is estimated from vanishing points, or else from how the texture's scale changes. Empty if
// there is no evidence of perspective or tilt. `picture` is RGBA, a few hundred pixels a side.
// `focal_length`, in the same units, only sets how far foreshortening is undone.
std::optional<cv::Matx33d> FindRectification(const Features& picture, const cv::Mat1b& usable,
                                             double focal_length, Runner& runner);

}  // namespace texsynth
