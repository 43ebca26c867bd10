// Folds a regular sample onto one of its periods, and measures how far it strays from that.
#pragma once

#include <vector>

#include "engine/analysis/pattern.h"
#include "engine/analysis/reduction.h"
#include "engine/analysis/structure.h"

namespace texsynth {

// `planes`, reduced copies, with each pixel replaced by the mean of all `usable` ones at the same
// place in the pattern's lattice. What differs from cell to cell fades, and the joints stay.
std::vector<cv::Mat1b> MeanOverPeriods(const std::vector<cv::Mat1b>& planes,
                                       const cv::Mat1b& usable, const Pattern& pattern,
                                       const Reduction& reduction);

// Aligns each part of the sample with the mean of all periods, or of all positions along its lines
// (Lucas and Kanade's method, smoothed). Refines the pattern's frequencies, and sets its
// deformation and motif. `tiling` is the sample's, and loses an axis that the lattice does not go
// round.
void AlignPattern(const Structure& structure, const Reduction& reduction, Canvas& tiling,
                  Pattern& pattern);

}  // namespace texsynth
