// Keeps the cells of a lattice whole.
#pragma once

#include "engine/methods/auto/cells/library.h"
#include "engine/patches/patches.h"

namespace texsynth {

// The patches of `mapping` are in step, so their joints meet, but a seam through a brick still
// gives it two colours and two heights. Covers each such brick with one that is whole. Returns the
// share of the canvas that stays cut.
absl::StatusOr<double> RestoreLatticeCells(const CellLibrary& library, const Phases& phases,
                                           Mapping& mapping, const Context& context);

}  // namespace texsynth
