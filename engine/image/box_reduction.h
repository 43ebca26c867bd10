// Reductions by a whole factor, in integers. Rows and columns past the last whole square are
// dropped.
#pragma once

#include "absl/status/statusor.h"
#include "engine/image/features.h"
#include "engine/runtime/context.h"

namespace texsynth {

// The mean of each square of `side` pixels of an 8-bit image. It is what cv::INTER_AREA gives, in a
// fraction of the time. For a side of 1 it is `image` itself.
cv::Mat BoxReduced(const cv::Mat& image, int side);
// The same in parallel, for large images.
absl::StatusOr<cv::Mat> BoxReduced(const cv::Mat& image, int side, const Context& context);

inline Features Halved(const Features& image) { return BoxReduced(image, 2); }

// 255 where all of a 2x2 square of `mask`, which holds 0 and 255, is set.
cv::Mat1b HalvedMask(const cv::Mat1b& mask);

// The top left pixel of each 2x2 square.
cv::Mat1b EveryOther(const cv::Mat1b& image);

}  // namespace texsynth
