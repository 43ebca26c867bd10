// The stones of an upper layer at its border: each shows whole or not at all, they thin out across
// the border, and the ground creeps along their joints.
#pragma once

#include "engine/methods/auto/layers/border.h"

namespace texsynth {

// In stone sizes: how far to either side of the plan stones usually thin out, and how much farther
// the ground creeps along their joints.
inline constexpr double kUsualThinning = 0.4;
inline constexpr double kCreep = 2.2;

// Corrects `sides`, which is 255 where `upper` shows. `depths` tells how far inside its plan each
// pixel lies.
absl::Status KeepStonesWhole(const Border& border, const Relief& relief,
                             const Relief::Surface& surface, const Mapping& upper,
                             const SourceMap& lower, const cv::Mat1f& depths, cv::Mat1b& sides,
                             const Context& context);

}  // namespace texsynth
