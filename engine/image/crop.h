// Crops for methods that take their sample as one rectangle.
#pragma once

#include "absl/status/statusor.h"
#include "engine/image/source_map.h"
#include "engine/runtime/context.h"

namespace texsynth {

// The largest square of usable pixels, as near the centre as it can be. Empty if there are none.
cv::Rect CentralUsableSquare(const cv::Mat1b& usable);

// The middle of `rect`, no larger than `limit`.
cv::Rect CentralPart(cv::Rect rect, cv::Size limit);

// The source map that copies `rect` of the sample as it is.
absl::StatusOr<SourceMap> PlainCopy(cv::Rect rect, const Context& context);

}  // namespace texsynth
