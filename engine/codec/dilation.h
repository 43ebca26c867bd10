// Edge padding for textures with transparency.
#pragma once

#include <opencv2/core/mat.hpp>

#include "absl/status/statusor.h"
#include "engine/runtime/context.h"

namespace texsynth {

// A GPU filters colour without regard to alpha, so the colour of clear texels shows as a rim around
// a cut-out. This gives the clear texels within a block's width of a visible one the colour of
// their visible neighbours, also across the wrap. `pixels` have straight alpha, which stays.
absl::StatusOr<cv::Mat> DilateColor(const cv::Mat& pixels, const Context& context);

}  // namespace texsynth
