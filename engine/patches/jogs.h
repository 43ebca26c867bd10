// Closes the small steps that lines make where two patches meet.
#pragma once

#include "engine/analysis/sample.h"
#include "engine/render/mapping.h"

namespace texsynth {

// Hand-laid joints stray by a pixel or two, so no shift lines all of them up. Along each seam this
// measures how far the features of one side are displaced from the other's, and warps both sides
// smoothly to meet (Wu and Yu 2004). Pixels that are locked or already warped stay, and so does all
// that is far from a jog. `mapping` has a source everywhere.
absl::Status CloseJogs(const Sample& sample, Mapping& mapping, const Context& context);

}  // namespace texsynth
