// Chooses where the copies of one round go, which the paper leaves to its user.
#pragma once

#include "engine/methods/self_tile/round.h"

namespace texsynth {

// Offsets of low overlap error for 2x2 copies of `tile`, or for two if it has reached `limit` on
// one axis. They always cover a larger square. `first_side`, at least 4, is that of the first
// round's tile and sets the scale of the search.
absl::StatusOr<Offsets> SearchOffsets(const Features& sample, const SourceMap& tile, int first_side,
                                      cv::Size limit, const Context& context);

}  // namespace texsynth
