// Removes the specks of a cut-out that a pixel-by-pixel method scatters over a transparent
// background.
#pragma once

#include "engine/analysis/task.h"

namespace texsynth {

// A transparent patch that is continued eventually runs into the object, and a few of the object's
// pixels show before another transparent source is found. This makes every piece of `sources`
// transparent that lies wholly where the target is transparent. It does nothing unless the sample
// has a usable transparent pixel.
void RemoveSpecks(const Task& task, SourceMap& sources);

}  // namespace texsynth
