// Fans of lines that run far through a photograph, however rough their edges are.
#pragma once

#include <vector>

#include "engine/analysis/line_fans.h"
#include "engine/runtime/runner.h"

namespace texsynth {

// FindLineFans goes by the direction of each piece of edge, which chipped bricks do not keep. This
// goes by how the pieces line up: in the Hough transform of the edges, a fan is a curve through
// many peaks. Finds up to three, the strongest first. `picture` is RGBA, a few hundred pixels a
// side.
std::vector<LineFan> FindLongLines(const Features& picture, const cv::Mat1b& usable,
                                   Runner& runner);

}  // namespace texsynth
