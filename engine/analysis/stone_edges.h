// Moves the edges of a mask of stones onto those that the picture shows.
#pragma once

#include "engine/analysis/cells.h"

namespace texsynth {

// The filters that find joints work on a reduced copy, and place a joint between a light stone and
// a dark one a few pixels off. Where a stone's colour clearly differs from the joints', this puts
// its edge where the colour is halfway between the two. Other stones stay as they are, and no two
// come to touch. `features` and `usable` are the sample's.
void FitStonesToEdges(const Features& features, const cv::Mat1b& usable, Cells& cells);

}  // namespace texsynth
