// The one solver behind every job of `auto`. It holds no state: the result depends on its arguments
// alone, so it may be called again, or from several threads at once.
#pragma once

#include "engine/methods/auto/constraints.h"
#include "engine/methods/auto/model.h"

namespace texsynth {

// How much work one call may do.
struct Effort {
  // Rounds of refining the worst seams. Unset: as many as the model asks for.
  std::optional<int> passes;
  // Offers the picture so far as a preview; see Task::show.
  std::function<void(const SourceMap&, int scale)> show = [](const SourceMap&, int) {};
};

// Fills what `constraints` leave open:
//   1. lays patches, in step with the model's lines and lattice;
//   2. makes the cells that their seams have cut whole again;
//   3. closes the jogs where lines cross a seam.
// The canvas must be the model's, or a whole multiple of it. Sources are in the model's own atlas.
absl::StatusOr<Solution> Solve(const SampleModel& model, const Constraints& constraints,
                               const Effort& effort, const Context& context);

}  // namespace texsynth
