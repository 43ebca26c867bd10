// A mix solves each sample alone over the whole canvas, and shows each in its regions. They meet on
// borders that follow their stones, tufts and heights.
#pragma once

#include <span>

#include "engine/methods/auto/direction/arrangement.h"
#include "engine/methods/auto/retry.h"

namespace texsynth {

// This many layers are solved at a time. More would each add their working memory.
inline constexpr int kLayersAtOnce = 2;

// With a target, the regions are where it has the label of each of the `layers`. Layers of one
// label, or all of them without a target, share their area in blobs. One layer alone is only laid
// by its chart. Adds to the warnings of each layer's `structures`.
absl::Status SolveMix(const Task& task, std::span<const SampleModel> layers,
                      Arrangement& arrangement, const Variants& variants,
                      absl::FunctionRef<absl::Status(int, CheckedSolution)> deliver,
                      std::span<StructurePlan> structures);

}  // namespace texsynth
