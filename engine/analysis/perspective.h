// Tells a sample that was photographed askew.
#pragma once

#include "engine/image/features.h"

namespace texsynth {

// By how much the slope of straight edges changes from one side of the sample to the other: about
// the angle in radians at which its outermost lines converge. 0 if it has no such edges, or they
// are parallel.
double FindConvergence(const Features& features, const cv::Mat1b& usable);

}  // namespace texsynth
