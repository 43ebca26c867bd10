// The images in which joints are looked for.
#pragma once

#include <vector>

#include "engine/analysis/reduction.h"
#include "engine/analysis/sample.h"

namespace texsynth {

// Reduced copies, each normalised to 8 bits: brightness, two opponent colours and edge strength;
// then height, or else the curvature of the normals. Flat planes are left out, and so are those of
// maps whose weight is 0. Pixels that are not `usable` take the value of the nearest one that is.
std::vector<cv::Mat1b> MakePlanes(const Material& material, const RoleWeights& weights,
                                  const Features& features, const cv::Mat1b& usable,
                                  const Reduction& reduction);

// A reduced copy of a map of any depth. With `from_black`, values are only scaled, so that their
// ratios are kept.
Features ReducedRgba(const cv::Mat& pixels, const Reduction& reduction, bool from_black = false);

}  // namespace texsynth
