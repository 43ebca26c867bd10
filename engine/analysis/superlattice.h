// Patterns that repeat only with every few periods of their most evident lattice, as a
// basketweave does with the squares that its pairs of bricks form.
#pragma once

#include "engine/analysis/pattern.h"
#include "engine/analysis/reduction.h"
#include "engine/analysis/structure.h"

namespace texsynth {

// Takes a sublattice for that of an aligned `pattern`, if its average period is much more like the
// sample. See AlignPattern for `tiling`.
void WidenLattice(const StructurePlanes& structure, const Reduction& reduction, Canvas& tiling,
                  Pattern& pattern, Runner& runner);

}  // namespace texsynth
