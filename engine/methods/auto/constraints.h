// What Solve is given and what it returns. Jobs differ only in their constraints:
//
//   Job                           What is known
//   grow, a layer of a mix        nothing
//   fill, extend, make-tileable   the sample's kept pixels
//   a later variant               those, and the edges of the first variant
//   a sheet of Wang tiles         its corners, and then its edges too
#pragma once

#include <span>
#include <vector>

#include "engine/methods/auto/cells/shape.h"
#include "engine/patches/patches.h"

namespace texsynth {

// A brick or stone of a result, if the layout warps its cells.
struct CanvasCell {
  // Its centre lies on the canvas, or less than a cell outside an edge that does not wrap.
  Polygon outline;
  // The cell of the library that fills the outline.
  int label = 0;
  // A constraint holds its pixels. Otherwise a known cell only suggests where joints could run.
  bool locked = false;
};

// The values of a constraint's lock mask. An unlocked pixel that is known may stay or go.
enum Lock : uint8_t {
  kUnlocked = 0,
  // The joints stay where they are, but a stone that runs into open pixels is replaced whole.
  kLayoutLocked = 1,
  kLocked = 255,
};

// Copies share their pixels.
struct Constraints {
  static constexpr int kBesideCell = -1;

  // The canvas, with sources, fractions and locks. Those are all empty if nothing is known.
  Mapping known;
  // If given: on each of `cells`, its index plus 1; kBesideCell on the pixels that were copied with
  // one; and elsewhere 0.
  cv::Mat1i cell_ids;
  std::vector<CanvasCell> cells;
  Rows rows;
  // Locked rectangles, beside which seams should not run straight; see RecutAround.
  std::vector<cv::Rect> strips;
  int room = 0;
};

struct Solution {
  // Its locks are the constraints' kLocked pixels.
  Mapping mapping;
  std::vector<CanvasCell> cells;
  Rows rows;
};

// A rectangle of a solution, and where it is to show again. Both may run past edges that wrap.
struct SharedPart {
  cv::Rect from;
  cv::Point to;
};

// The indices of the cells of `solution` that reach into `rect`.
std::vector<int> CellsIn(const Solution& solution, cv::Rect rect);

// `base`, with those `parts` of `solution` locked too; where they overlap, earlier ones win. A part
// takes whole cells and whole planks with it. Other pixels within `room` of it are known but
// unlocked, so that seams need not run straight along it. The solution's rows are to be followed.
Constraints WithParts(const Constraints& base, const Solution& solution,
                      std::span<const SharedPart> parts, int room);

// The constraints of a later variant: the locked pixels of `base`, and those of the `first` that
// lie within `depth` of an edge that wraps.
Constraints WithEdgesOf(const Constraints& base, const Solution& first, int depth);

// Copies the positions of `from` into `to` where `mask` is set.
void CopyWhere(const Mapping& from, const cv::Mat1b& mask, Mapping& to);

}  // namespace texsynth
