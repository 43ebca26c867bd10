// Partial outputs for a method to complete: see Task::start.
#pragma once

#include "engine/image/source_map.h"

namespace texsynth {

struct Partial {
  SourceMap start;
  // 255 where a pixel must stay. Elsewhere a pixel of `start` may stay or go, which leaves the
  // method room for its cuts.
  cv::Mat1b locked;
};

// A finished output, for the functions below to open parts of.
Partial AllLocked(SourceMap sources);

// Empties the pixels where `hole` is nonzero.
void OpenHole(Partial& partial, const cv::Mat1b& hole);

// Unlocks a sixth of the side at each edge that must tile, and empties a thin strip along it.
void OpenEdges(Partial& partial, const Canvas& canvas);

// Unlocks `depth` pixels at each edge and leaves nothing empty, so that a method lays no patches
// there and only blends the step across the edges. A margin outside `intact`, which is narrower
// than half of `depth`, is covered with the pixels beside it. An axis whose depth is 0 is left
// alone.
void BlendEdges(Partial& partial, cv::Rect intact, cv::Size depth);

}  // namespace texsynth
