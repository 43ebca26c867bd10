// Fills outlines on the canvas with whole cells.
#pragma once

#include <vector>

#include "engine/methods/auto/cells/placements.h"

namespace texsynth {

struct WarpedCell {
  int label = 0;
  // Where it goes on the canvas, not wrapped.
  Polygon outline;
  // The shape of that outline. The cell's centre and axes are mapped to this one's.
  Shape shape;
};

// The cell `label` in `outline`, moved by `shift` as a PlacedCell is. Where the outline is the
// cell's own, it is copied exactly.
WarpedCell Shifted(const CellLibrary& library, int label, cv::Point shift, Polygon outline);

// Warps each cell onto its outline: by an affine map, and then along rays from its centre, which
// leaves the middle of a stone alone. Every seam between two cells then lies in a joint. Locked
// pixels stay.
absl::Status PaintCells(const CellLibrary& library, const std::vector<WarpedCell>& cells,
                        const Grid& grid, Mapping& mapping, const Context& context);

}  // namespace texsynth
