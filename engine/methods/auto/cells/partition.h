// Divides the canvas into cells again where seams have cut the old ones.
#pragma once

#include <vector>

#include "engine/methods/auto/cells/choice.h"

namespace texsynth {

// A cell of the new layout.
struct Site {
  enum class State {
    kKept,    // Its pixels stay as they are.
    kMoving,  // It is whole, but borders on a new cell, and may give way.
    kNew,
    kDropped,
  };

  State state = State::kKept;
  // On the canvas. It only guides the partition.
  Shape shape;
  Predecessor before;
  // It is kept whatever borders on it.
  bool fixed = false;
  // Once it is laid: see Mesh::FaultOf.
  double fault = 0;
};

struct Partition {
  std::vector<Site> sites;
  // For each square of the grid, the index of its site, or -1 in a gap.
  cv::Mat1i labels;
  // If given, 255 on the squares whose pixels must stay. Edges between those stay too.
  cv::Mat1b locked;
};

// Fills the gaps of `partition`. New sites start where the largest of the `cut` cells lie, and then
// move to the middle of what they win (Lloyd's algorithm). Every site ends up in one piece.
absl::Status FillGaps(const CellLibrary& library, const Grid& grid,
                      const std::vector<PlacedCell>& cut, Partition& partition,
                      const Context& context);

}  // namespace texsynth
