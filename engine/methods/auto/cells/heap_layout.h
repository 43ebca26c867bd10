#pragma once

#include "engine/methods/auto/cells/layout.h"

namespace texsynth {

// For things that overlap with no joint or ground between them, such as fruit. Nothing could take
// up a warp, so each one that a seam cuts is laid whole on top of its neighbours.
std::unique_ptr<CellLayout> MakeHeapLayout(CellLibrary library);

}  // namespace texsynth
