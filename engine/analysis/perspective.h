// Whether a sample was seen in perspective.
#pragma once

#include "engine/analysis/sample.h"

namespace texsynth {

// The angle in radians by which the sample's straight lines converge from one side of it to the
// other. 0 if they are parallel, or if there are too few to tell. Quick.
double FindConvergence(const Features& features, const cv::Mat1b& usable);

}  // namespace texsynth
