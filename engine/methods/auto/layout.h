// Where patches go, and which of them can be laid at the same time.
#pragma once

#include <vector>

#include "engine/image/source_map.h"
#include "engine/runtime/random.h"

namespace texsynth {

// The place of one patch.
struct Slot {
  // May run past the canvas on the axes that tile, but is never larger than it.
  cv::Rect window;
  // The sample to copy from, or -1 for any.
  int sample = -1;
};

struct Spacing {
  // The longest side of a slot.
  int patch;
  // What neighbouring slots share.
  int overlap;
  // Slots lie in columns rather than rows. Lines in the sample should run along them: a slot then
  // goes on with the lines of one patch, and never straddles two that were spaced differently.
  bool columns = false;
};

// Slots that cover the `missing` pixels, or all if that is empty: rows that are shifted against
// each other, of slots of uneven length, each touching an earlier one.
std::vector<Slot> LayOutSlots(const Canvas& canvas, const cv::Mat1b& missing, Spacing spacing,
                              Random random);

// A slot of `side` around `centre`.
Slot SlotAround(cv::Point centre, int side, const Canvas& canvas);

// Deals `slots` out to `samples` in clusters, so that each sample gets about the same area.
void ShareOut(std::vector<Slot>& slots, const std::vector<int>& samples, const Canvas& canvas,
              Random random);

// Groups slots so that those of one wave do not touch, and each follows the earlier ones that it
// does touch.
std::vector<std::vector<Slot>> IntoWaves(const std::vector<Slot>& slots, const Canvas& canvas,
                                         int patch);

}  // namespace texsynth
