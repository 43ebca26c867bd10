// The sample as the co-occurrence method reads it: wrapping around, and in grey levels.
#pragma once

#include <cstdint>
#include <vector>

#include "absl/status/statusor.h"
#include "engine/image/features.h"
#include "engine/image/source_map.h"
#include "engine/runtime/context.h"

namespace texsynth {

struct Torus {
  Features features;
  // From 0 to level_count - 1. Colour counts by its brightness.
  cv::Mat1b levels;
  int level_count = 0;
  // Per level, how many pixels have it, and one of them.
  std::vector<int64_t> histogram;
  std::vector<Source> examples;

  // Spreads at most `level_count` levels over the range of brightness that `features` have.
  static absl::StatusOr<Torus> Create(Features features, int level_count, const Context& context);

  cv::Point Wrapped(cv::Point position) const {
    return {Wrap(position.x, levels.cols), Wrap(position.y, levels.rows)};
  }
};

}  // namespace texsynth
