// Carries the courses of a wall that is kept on through its holes, and round its edges.
#pragma once

#include "engine/methods/auto/cells/bond.h"
#include "engine/methods/auto/cells/placements.h"

namespace texsynth {

// Reads the joints of the task's start, divides what is open between them into courses and blocks
// of the sample's sizes, and warps a whole block into each. No new joint runs through a locked
// pixel. `mapping` has a source everywhere. Returns the share of the canvas that no block fits.
absl::StatusOr<double> MendCourses(const Bond& bond, const Task& task, Keeps keeps,
                                   Mapping& mapping, const Context& context);

}  // namespace texsynth
