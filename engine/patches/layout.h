// Where patches go, and which of them can be laid at the same time.
#pragma once

#include <optional>
#include <vector>

#include "engine/image/source_map.h"
#include "engine/runtime/random.h"

namespace texsynth {

// The place of one patch.
struct Slot {
  // May run past the canvas on the axes that tile, but is never larger than it.
  cv::Rect window;
  // If given, the only patch to try, and the region of the atlas that it lies in.
  std::optional<cv::Point> corner;
  int region = 0;
};

// Covers a canvas with rows of slots that are shifted against each other. Slots are of uneven
// length, and each touches an earlier one.
class Layout {
 public:
  // Covers the `missing` pixels, or all if that is empty. Slots are at most `patch` long, and share
  // `overlap` with their neighbours. Rows run down the canvas if `upright`. They should run along
  // the sample's lines, so that no slot straddles two patches whose lines are spaced differently.
  Layout(const Canvas& canvas, const cv::Mat1b& missing, int patch, int overlap, bool upright);

  // Where rows begin and end, overlaps aside.
  std::vector<cv::Range> Rows(Random random) const;
  std::vector<cv::Range> WithOverlaps(std::vector<cv::Range> rows) const;

  // If a `margin` is given, slots span their row and that much on either side.
  std::vector<Slot> Slots(const std::vector<cv::Range>& rows, std::optional<int> margin,
                          Random random) const;

 private:
  Canvas canvas_;
  cv::Mat1b missing_;
  cv::Rect area_;
  int patch_;
  int overlap_;
  bool upright_;
};

// A slot of `side` around `centre`.
Slot SlotAround(cv::Point centre, int side, const Canvas& canvas);

// `window`, made to span the one of `rows` that holds `centre`.
cv::Rect SpanningRow(cv::Rect window, cv::Point centre, const std::vector<cv::Range>& rows,
                     const Canvas& canvas, bool upright);

// Groups slots so that those of one batch do not touch, and each follows the earlier ones that it
// does touch.
std::vector<std::vector<Slot>> IntoBatches(const std::vector<Slot>& slots, const Canvas& canvas,
                                           int patch);

}  // namespace texsynth
