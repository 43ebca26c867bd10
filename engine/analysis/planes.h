// The images in which joints are looked for.
#pragma once

#include <vector>

#include "engine/analysis/reduction.h"
#include "engine/analysis/sample.h"

namespace texsynth {

// Reduced copies, each over a byte's range: brightness, two opponent colours and the strength of
// edges; then height, or else the curvature of the normals. Flat ones are left out, and so are
// those of maps whose weight is 0. Where the copy is not `usable`, the nearest pixel that is stands
// in.
std::vector<cv::Mat1b> MakePlanes(const Material& material, const RoleWeights& weights,
                                  const Features& features, const cv::Mat1b& usable,
                                  const Reduction& reduction);

// A reduced copy of a map of any depth. With `from_black`, its values stay in proportion.
Features ReducedRgba(const cv::Mat& pixels, const Reduction& reduction, bool from_black = false);

}  // namespace texsynth
