// Changes the depth, the encoding and the alpha of pixels. All of it is done in scalar doubles, so
// that no instruction set rounds differently.
#pragma once

#include <opencv2/core/mat.hpp>

#include "absl/status/statusor.h"
#include "engine/codec/conversion.h"
#include "engine/runtime/context.h"

namespace texsynth {

enum class Transfer { kNone, kToLinear, kToSrgb };

// The steps, in order.
struct Rescaling {
  bool divide_by_alpha = false;
  // Each is mapped to 0 to 1.
  ChannelRanges ranges;
  // Never applied to alpha.
  Transfer transfer = Transfer::kNone;
  bool multiply_by_alpha = false;
};

// Widens `ranges` to take in every value of `pixels`, with 1 as white. `mask` is empty, or non-zero
// at the pixels that count.
absl::Status WidenRanges(const cv::Mat& pixels, const cv::Mat1b& mask, bool divide_by_alpha,
                         const Context& context, ChannelRanges& ranges);

// `pixels` as the OpenCV `type`. An integer type clips what is left outside 0 to 1.
absl::StatusOr<cv::Mat> Rescale(const cv::Mat& pixels, const Rescaling& steps, int type,
                                const Context& context);

}  // namespace texsynth
