// Finds where a warp has smeared or squeezed the sample, as in a stone that was fitted into an
// outline of another shape.
#pragma once

#include "engine/check/reduced.h"

namespace texsynth {

// Severities. Empty if the output is not warped.
cv::Mat1b FindStretch(const ReducedOutput& output);

}  // namespace texsynth
