// Self-imitative tiling (Tamura and Shoji): pastes a few copies of the sample together along
// cheapest seams, and takes the result as the next sample.
#pragma once

#include <vector>

#include "engine/methods/method.h"
#include "engine/seam/cheapest_path.h"

namespace texsynth {

struct SelfTileOptions {
  // For the first rounds; later ones are searched for low error.
  std::vector<Placement> placements;
  PathKind seam = PathKind::kFree;
  bool equalize = false;
};

// Leaves the placements that it used in `options`.
absl::StatusOr<SourceMap> SelfTile(const Task& task, SelfTileOptions& options,
                                   const Context& context);

extern const MethodInfo kSelfTileMethod;

}  // namespace texsynth
