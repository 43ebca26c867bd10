// Keeps bricks, tiles and stones whole. A layout plans where cells go, in the way that suits their
// kind, and FillOutlines then warps a whole cell into each new outline.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "engine/methods/auto/cells/placements.h"
#include "engine/methods/auto/constraints.h"

namespace texsynth {

// What decides the choice of a cell for an outline, apart from its shape.
struct CellHints {
  // The whole cell that lies there already, or most nearly does.
  std::optional<PlacedCell> own;
  // If not 0, the label of the stone whose locked pixels the new cell must continue.
  int kept = 0;
  // If not 0, the label of the cell that the outline was made for.
  int chosen = 0;
};

// A place for one cell.
struct Opening {
  // Not wrapped.
  Polygon outline;
  CellHints hints;
};

struct CellPlan {
  std::vector<Opening> openings;
  // The whole cells that stay as they are. Only a layout that warps lists them.
  std::vector<CanvasCell> kept;
  // The courses, if there are any.
  Rows rows;
  // An opening is left to the patches under it if no cell fits with less Distortion.
  double most_distortion = INFINITY;
};

// Immutable.
class CellLayout {
 public:
  explicit CellLayout(CellLibrary library) : library_(std::move(library)) {}
  virtual ~CellLayout() = default;

  const CellLibrary& library() const { return library_; }

  // Whether it makes new outlines. Otherwise it only moves whole cells, and its plans have none.
  virtual bool warps() const = 0;

  // Whether it starts from patches even if no pixel of the sample is known.
  virtual bool needs_patches() const { return true; }

  // `patches` has the known pixels of the sample, with their locks, but none of the known cells.
  // Cells that are only moved are pasted into it.
  virtual absl::StatusOr<CellPlan> Plan(const Constraints& constraints, Mapping& patches,
                                        const Context& context) const = 0;

 private:
  CellLibrary library_;
};

// For cells that repeat with a lattice. Patches in step have matching joints, but a seam through a
// brick still gives it two colours and two heights, so each such brick is covered by a whole one.
std::unique_ptr<CellLayout> MakeLatticeLayout(CellLibrary library, Phases phases);

// For blocks of uneven length in courses, which run down the canvas if `upright`. No two patches of
// such a wall meet without breaking blocks, so it is built block by block.
std::unique_ptr<CellLayout> MakeCourseLayout(CellLibrary library, bool upright);

// For a pavement of irregular stones. The stones that seams cut are taken out, and the gaps are
// divided into convex cells. Stones that no seam comes near stay exact copies.
std::unique_ptr<CellLayout> MakeIrregularLayout(CellLibrary library);

// For objects that lie apart on a ground. A warp would spoil their outlines, so one that is cut is
// pasted whole if there is room, and otherwise gives way to ground and to objects that fit.
std::unique_ptr<CellLayout> MakeObjectLayout(CellLibrary library, Sample sample);

// Fills each opening of `plan` with the cell that is nearest in shape, among the least used. Adds
// the plan's cells to `solution`, and paints its mapping but for locked pixels.
absl::Status FillOutlines(const CellLibrary& library, const CellPlan& plan, Solution& solution,
                          const Context& context);

}  // namespace texsynth
