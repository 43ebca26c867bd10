// Whether something of another colour or height lies between a sample's cells.
#pragma once

#include "engine/image/features.h"

namespace texsynth {

// How far the mean of what is no stone lies from that of the `stones`, in their deviations that
// way. `stones` covers the picture at a resolution of its own.
double JointContrast(const Features& features, const cv::Mat1b& usable, const cv::Mat1b& stones);

}  // namespace texsynth
