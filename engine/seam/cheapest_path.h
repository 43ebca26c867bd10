// Paths of least summed difference through a region of any shape.
#pragma once

#include <cstdint>
#include <opencv2/core/mat.hpp>
#include <vector>

#include "absl/status/statusor.h"
#include "engine/runtime/context.h"

namespace texsynth {

enum class PathKind {
  // Only paths that reach their end in the fewest steps, as in Tamura and Shoji's dynamic
  // programming. Between points on a diagonal, that is a straight line.
  kMonotone,
  // Any path.
  kFree,
};

// What a path pays for each of its pixels, up to kMaxDifference; or kBlocked.
using Differences = cv::Mat_<uint16_t>;
inline constexpr uint16_t kMaxDifference = 511;
inline constexpr uint16_t kBlocked = UINT16_MAX;

struct Path {
  // From end to start. Empty if there is no path.
  std::vector<cv::Point> pixels;
  int64_t cost = 0;
};

// The cheapest 8-connected path from any of `starts` to any of `ends`. Fails only if cancelled.
absl::StatusOr<Path> CheapestPath(const Differences& differences,
                                  const std::vector<cv::Point>& starts,
                                  const std::vector<cv::Point>& ends, PathKind kind,
                                  const Context& context);

}  // namespace texsynth
