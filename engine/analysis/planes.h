// The reduced copies that analyses work on.
#pragma once

#include "engine/analysis/reduction.h"
#include "engine/image/features.h"

namespace texsynth {

// A reduced copy of a map of any depth. With `from_black`, values are only scaled, so that their
// ratios are kept.
Features ReducedRgba(const cv::Mat& pixels, const Reduction& reduction, bool from_black = false);

}  // namespace texsynth
