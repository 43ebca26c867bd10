// Guesses the rest of a stone that a hole or the sample's edge has cut.
#pragma once

#include <vector>

#include "engine/methods/auto/cells/placements.h"

namespace texsynth {

// Whether a pixel in or beside `placement` is not `locked`, so that the cell can be completed.
bool IsOpen(const CellLibrary& library, const Grid& grid, const PlacedCell& placement,
            const cv::Mat1b& locked);

// Whole cells, each placed where its outline best follows what the sample shows of `fragment`'s.
// The nearest in outline and tone comes first.
std::vector<PlacedCell> FindCompletions(const CellLibrary& library, const PlacedCell& fragment,
                                        Random random);

}  // namespace texsynth
