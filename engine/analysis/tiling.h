// Tells whether a sample already tiles.
#pragma once

#include "engine/image/features.h"
#include "engine/image/source_map.h"

namespace texsynth {

// The size of `features`, and the axes on which they tile.
Canvas FindTiling(const Features& features);

}  // namespace texsynth
