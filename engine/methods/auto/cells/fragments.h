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

// Paints the open pixels of `whole`, a completion of the object `fragment`, with its halo. It is
// scaled along rays from its centre, so that the two outlines meet at the cut. `mapping` has
// fractions.
void PaintCompletion(const CellLibrary& library, const Grid& grid, const PlacedCell& fragment,
                     const PlacedCell& whole, Mapping& mapping);

}  // namespace texsynth
