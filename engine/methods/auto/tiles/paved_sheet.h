// Lays an irregular pavement over a sheet, with other joints for each kind of corner and edge.
#pragma once

#include "engine/methods/auto/layers/layer.h"

namespace texsynth {

// Paves the `patches` of the sheet three times. The first gives the stones at the corners, the
// second those within `depth` of the edges between them, and the third the insides. The layer is
// the job's only one.
absl::StatusOr<Mapping> PaveSheet(const Layer& layer, const Mapping& patches, int depth,
                                  const Context& context);

}  // namespace texsynth
