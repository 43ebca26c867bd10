// Finds where the pattern of a photographed surface ends: at a kerb, a fold or a heap of leaves.
#pragma once

#include "engine/image/features.h"
#include "engine/runtime/runner.h"

namespace texsynth {

// 255 on the parts that reach in from an edge and do not follow the lattice that the rest does.
// Empty if there are none, or no clear lattice. `picture` is RGBA and seen head-on.
cv::Mat1b FindMisfits(const Features& picture, const cv::Mat1b& usable, Runner& runner);

}  // namespace texsynth
