// One round of self-imitative tiling.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "engine/image/features.h"
#include "engine/image/source_map.h"
#include "engine/seam/cheapest_path.h"

namespace texsynth {

// The top left corners of a round's copies, in the order that they are pasted.
using Offsets = std::vector<cv::Point>;

// The largest square that copies of size `tile` cover. A square counts as cut down to `limit`, so
// that a long thin output costs no more than its area.
cv::Rect LargestCoveredSquare(cv::Size tile, const Offsets& offsets, cv::Size limit);

// Pastes copies of `tile`, whose sources lie in `sample`, and returns `window` of the result,
// which they must cover.
absl::StatusOr<SourceMap> PasteCopies(const Features& sample, const SourceMap& tile,
                                      const Offsets& offsets, cv::Rect window, PathKind seam,
                                      const Context& context);

}  // namespace texsynth
