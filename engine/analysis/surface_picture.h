// A material as the network reads it.
#pragma once

#include "engine/analysis/reduction.h"
#include "engine/analysis/sample.h"
#include "engine/network/features.h"

namespace texsynth {

// The reduced base colour, or else `features`, with the slopes of the normals or the height. No map
// whose weight is 0 is read. All have the size of `usable`, and `tiling` is the sample's. The
// picture is continued some way into its holes.
SurfacePicture ReducedPicture(const Material& material, const RoleWeights& weights,
                              const Features& features, const cv::Mat1b& usable,
                              const Canvas& tiling, const Reduction& reduction);

}  // namespace texsynth
