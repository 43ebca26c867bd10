// Varies the stones that lie across the edges of a sheet's tiles.
#pragma once

#include "engine/methods/auto/layers/layer.h"

namespace texsynth {

// All tiles of `sheet` have the joints of `first`, a tile, within `depth` of their edges. This
// fills each of those outlines with another stone for each colour of its corner or edge, since the
// eye finds a repeated stone far sooner than a repeated joint. The layer is the job's only one.
absl::Status VaryFrameStones(const Layer& layer, const Mapping& first, int depth, Mapping& sheet,
                             const Context& context);

}  // namespace texsynth
