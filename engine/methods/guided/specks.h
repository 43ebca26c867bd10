// Removes the bits of a cut-out that a pixel-by-pixel method strews over a clear background.
#pragma once

#include "engine/analysis/task.h"

namespace texsynth {

// A clear patch that is continued runs into the object sooner or later, and a few of its pixels
// show before a clear place is found again. Makes every piece of `sources` clear that lies wholly
// where the target is transparent. Does nothing unless the sample has a usable pixel that is clear.
void RemoveSpecks(const Task& task, SourceMap& sources);

}  // namespace texsynth
