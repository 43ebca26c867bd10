// Finds the sample patches that fit a partly known patch, at a cost that the caller bounds.
#pragma once

#include <cstdint>
#include <vector>

#include "absl/status/statusor.h"
#include "engine/image/features.h"
#include "engine/match/patch_search.h"
#include "engine/runtime/context.h"

namespace texsynth {

// A patch of the sample, and its exact squared error over the known pixels.
struct Fit {
  cv::Point corner;
  int64_t error = 0;
  bool operator==(const Fit&) const = default;
};

struct OverlapQuery {
  Features patch;
  // Nonzero where `patch` counts.
  cv::Mat1b known;
  // Only corners in here are tried; empty for the whole sample.
  cv::Rect within;
  // Corners in these rectangles are skipped.
  std::vector<cv::Rect> banned;
  // Fits count as near the best up to (1 + tolerance) times the least error.
  double tolerance = 0;
  // How many pixel comparisons the first pass may take. If trying every corner takes more, the
  // pass runs on a reduced sample and only its best corners are followed up to full size.
  int64_t budget = INT64_MAX;
};

// Thread-safe. The results do not depend on the runner or the instruction set.
class OverlapSearch {
 public:
  // `corners` is nonzero where a patch may have its top left corner, and has the size of
  // `features`. The sample is reduced by at most `max_reduction`; the known parts of every query
  // must be at least twice that wide.
  static absl::StatusOr<OverlapSearch> Create(const Features& features, const cv::Mat1b& corners,
                                              int max_reduction, const Context& context);

  // The fits near the best, in raster order. Empty only if the query allows no corner.
  absl::StatusOr<std::vector<Fit>> NearBest(const OverlapQuery& query, Random random,
                                            const Context& context) const;

 private:
  // Level n has one pixel for each square of 2^n.
  struct Level {
    PatchSearch search;
    cv::Mat1b corners;
  };
  class Pass;

  OverlapSearch() = default;

  std::vector<Level> levels_;
};

}  // namespace texsynth
