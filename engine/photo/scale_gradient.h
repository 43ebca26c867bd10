// Perspective from stones that shrink with distance.
#pragma once

#include <opencv2/core/matx.hpp>
#include <optional>

#include "engine/image/features.h"
#include "engine/runtime/runner.h"

namespace texsynth {

// The gradient g for which the nearness of the surface is in proportion to 1 - g.dot(p), with p as
// in LineFan. Empty if the picture shows no stones, or if their sizes differ so by chance.
// `picture` is RGBA, a few hundred pixels a side.
std::optional<cv::Vec2d> FindScaleGradient(const Features& picture, const cv::Mat1b& usable,
                                           Runner& runner);

}  // namespace texsynth
