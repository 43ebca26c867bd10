// Guides that change gradually, such as positions or normals, name places rather than regions. Few
// pixels match the target, so random candidates miss them, but the way to them is downhill.
#pragma once

#include "engine/analysis/task.h"
#include "engine/match/neighbor_search.h"

namespace texsynth {

// Whether any guide of the task is of that kind.
bool HasSmoothGuide(const Task& task);

// Offers places ever nearer to the best so far, as PatchMatch does (Barnes et al. 2009).
void OfferAroundBest(const Exemplar& exemplar, Random& random, NeighborSearch& search);

}  // namespace texsynth
