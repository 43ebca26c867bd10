// Chooses the whole cell that is warped into an outline.
#pragma once

#include <optional>

#include "engine/methods/auto/cells/warp.h"

namespace texsynth {

// What lay in an outline before.
struct Predecessor {
  // The whole cell that lies there, or most nearly does.
  std::optional<PlacedCell> own;
  // If not 0, the label of the stone whose locked pixels the new cell is to go on from.
  int kept = 0;
};

// The nearest in shape, among the least used. A whole stone that is kept stays what it is, and a
// part of one gets a cell of its tone.
WarpedCell ChooseStone(const CellLibrary& library, const Predecessor& before, Polygon outline,
                       const CellUsage& usage, Random random);

}  // namespace texsynth
