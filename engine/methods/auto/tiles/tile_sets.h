// What `auto` does for a tile set. The canvas is the sheet; see render/tile_sheet.h.
#pragma once

#include "engine/methods/method.h"

namespace texsynth {

// Sixteen different tiles of one sample.
const MethodInfo& WangMethod();

// The transitions between two samples: a corner of colour 0 shows the first, and of 1 the second.
const MethodInfo& TerrainMethod();

}  // namespace texsynth
