// Moves the edges of a mask of stones onto those that the picture shows.
#pragma once

#include "engine/analysis/cells.h"

namespace texsynth {

// The network works on a reduced copy, so it may place an edge a pixel or two
// off. Where a stone's colour clearly differs from the joints', this puts
// its edge where the colour is halfway between the two. Other stones stay as they are, and no two
// come to touch. `features` and `usable` are the sample's.
void FitStonesToEdges(const Features& features, const cv::Mat1b& usable, Cells& cells);

}  // namespace texsynth
