// Where the courses or planks of a solution part.
#pragma once

#include <vector>

#include "engine/methods/auto/solve.h"

namespace texsynth {

// The joints that run through all of a solution, in order: each lies before that row, or before
// that column if they are `upright`. The canvas must wrap across them.
std::vector<int> JointsOf(const SampleModel& model, const Solution& solution, bool upright);

}  // namespace texsynth
