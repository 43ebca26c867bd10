// Seams between the points where two outlines cross (Tamura and Shoji).
#pragma once

#include <cstdint>
#include <opencv2/core/mat.hpp>

#include "absl/status/statusor.h"
#include "engine/seam/cheapest_path.h"

namespace texsynth {

// Which of two overlapping pictures has a pixel.
enum Owner : uint8_t { kNeither = 0, kPlaced = 1, kCopy = 2, kBoth = kPlaced | kCopy };

// Gives each pixel of `owners` that is kBoth to kPlaced or kCopy, and returns what the seams cost.
// `differences` is kBlocked at all other pixels.
//
// Along the edge of the overlap, stretches that touch the placed picture alternate with stretches
// that touch the copy. They meet in points, or in segments where the overlap touches neither. The
// two ends of each placed stretch are joined by a cheapest path, whose pixels go to the copy.
absl::StatusOr<int64_t> DivideOverlap(cv::Mat1b owners, const Differences& differences,
                                      PathKind kind, const Context& context);

}  // namespace texsynth
