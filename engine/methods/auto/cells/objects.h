// Keeps objects whole that lie apart on a ground.
#pragma once

#include "engine/methods/auto/cells/library.h"

namespace texsynth {

// A warp would spoil the outline of a pebble, so objects are only ever moved whole. One that a seam
// cuts is completed where there is room. Otherwise it gives way to ground, and to objects that fit.
// Returns the share of the canvas that stays cut.
absl::StatusOr<double> RestoreObjects(const CellLibrary& library, const Sample& sample,
                                      Mapping& mapping, const Context& context);

}  // namespace texsynth
