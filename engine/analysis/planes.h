// The images in which joints are looked for.
#pragma once

#include <vector>

#include "engine/analysis/reduction.h"
#include "engine/analysis/sample.h"

namespace texsynth {

// Reduced copies, each over a byte's range: brightness, two opponent colours and the strength of
// edges; then height, or else the curvature of the normals. Flat ones are left out, and so are
// those of maps whose weight is 0.
std::vector<cv::Mat1b> MakePlanes(const Material& material, const RoleWeights& weights,
                                  const Features& features, const Reduction& reduction);

}  // namespace texsynth
