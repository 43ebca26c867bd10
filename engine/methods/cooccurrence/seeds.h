// The first pixels of the co-occurrence method: the corners of its largest squares.
#pragma once

#include "absl/status/statusor.h"
#include "engine/methods/cooccurrence/torus.h"

namespace texsynth {

// A position on the torus for each point of a wrapping `grid` whose points are `step` apart. Each
// 2x2 of them has the four commonest levels in random order.
//
// The paper specifies only the levels. Each seed tries some random pixels of its level, and takes
// the one whose surroundings agree best with those of the adjacent seeds without being identical to
// them.
absl::StatusOr<SourceMap> PlantSeeds(const Torus& torus, cv::Size grid, int step,
                                     const Context& context);

}  // namespace texsynth
