// Image quilting (Efros and Freeman): lays overlapping sample patches in raster order and joins
// them along minimum-error cuts.
#pragma once

#include <optional>

#include "engine/methods/method.h"

namespace texsynth {

struct QuiltOptions {
  // In pixels. Unset, they follow the size of the sample.
  std::optional<int> patch_size;
  std::optional<int> overlap;
  double tolerance = 0.1;
  // Try every sample position at full size, however long that takes.
  bool exhaustive = false;
};

// Fills in the options that are unset.
absl::StatusOr<SourceMap> Quilt(const Task& task, QuiltOptions& options, const Context& context);

extern const MethodInfo kQuiltMethod;

}  // namespace texsynth
