// Divides the canvas into cells again where seams have cut the old ones.
#pragma once

#include <vector>

#include "engine/methods/auto/cells/layout.h"

namespace texsynth {

// A cell of the new layout.
struct Site {
  enum class State {
    kKept,    // Its pixels stay as they are.
    kMoving,  // It is whole, but borders on a new cell, and may give way.
    kNew,     // Only while FillGaps runs: it is still finding its place.
    kDropped,
  };

  State state = State::kKept;
  // Its shape on the canvas, which only guides the partition.
  Shape shape;
  CellHints hints;
  // It is kept whatever borders on it.
  bool fixed = false;

  bool holds_locked_pixels() const { return hints.kept != 0; }
};

struct Partition {
  std::vector<Site> sites;
  // For each square of the grid, the index of its site, or -1 in a gap.
  cv::Mat1i labels;
  // If given, 255 on the squares whose pixels must stay. Edges between those stay too.
  cv::Mat1b locked;
};

// A new site with the shape of a whole cell whose area is near `area`.
Site SiteOfArea(const CellLibrary& library, double area, const cv::Vec2d& centre, Random& random);

// Fills the gaps of `partition`, and the squares of its dropped sites. More new sites start where
// the largest of the `cut` cells lie. They move to the middle of what they win (Lloyd 1982), and
// end up as moving sites in one piece.
absl::Status FillGaps(const CellLibrary& library, const Grid& grid,
                      const std::vector<PlacedCell>& cut, Partition& partition,
                      const Context& context);

}  // namespace texsynth
