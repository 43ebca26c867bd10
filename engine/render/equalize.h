// Evens out lighting.
#pragma once

#include <opencv2/core/mat.hpp>

#include "absl/status/statusor.h"
#include "engine/runtime/context.h"

namespace texsynth {

// `pixels` with each colour channel scaled so that its mean over about `radius` pixels is the same
// everywhere. Only `usable` pixels that are not fully transparent count towards the means.
absl::StatusOr<cv::Mat> Equalize(const cv::Mat& pixels, const cv::Mat1b& usable, int radius,
                                 const Context& context);

// `pixels` with each colour channel scaled by `gains`, a coarse grid of equal cells over them.
absl::StatusOr<cv::Mat> Relight(const cv::Mat& pixels, const cv::Mat3f& gains,
                                const Context& context);

}  // namespace texsynth
