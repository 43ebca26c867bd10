// Guesses the rest of a stone that a hole or the sample's edge has cut.
#pragma once

#include <vector>

#include "engine/methods/auto/cells/placements.h"

namespace texsynth {

// A hole that runs through a stone leaves two cells. Makes them one again.
void JoinFragments(CellLibrary& library);

// Whether a pixel in or beside `placement` is not `locked`, so that the cell can be completed.
bool IsOpen(const CellLibrary& library, const Grid& grid, const PlacedCell& placement,
            const cv::Mat1b& locked);

// A whole cell that a cut one could be a part of.
struct Completion {
  PlacedCell whole;
  // It is scaled by this about its centre.
  double scale = 1;
  // How far it is from the cut one in outline and tone, in pixels.
  double error = 0;
};

// Whole cells, each placed where its outline best follows what the sample shows of `fragment`'s.
// If they `may_shrink`, smaller copies are tried too. The one with the least error comes first.
std::vector<Completion> FindCompletions(const CellLibrary& library, const PlacedCell& fragment,
                                        bool may_shrink, Random random);

// Paints the open pixels of a completion of the object `fragment`, up to `reach` from its stone. It
// is scaled along rays from its centre, so that the two outlines meet at the cut. `mapping` has
// fractions.
void PaintCompletion(const CellLibrary& library, const Grid& grid, const PlacedCell& fragment,
                     const Completion& completion, float reach, Mapping& mapping);

}  // namespace texsynth
