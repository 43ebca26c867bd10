// Averages a regular sample over its periods, and measures how far the sample deviates from that
// average.
#pragma once

#include <vector>

#include "engine/analysis/pattern.h"
#include "engine/analysis/reduction.h"
#include "engine/analysis/structure.h"

namespace texsynth {

// Replaces each pixel of `planes`, which are reduced copies, by the mean of all `usable` pixels at
// the same phase of the pattern's lattice. Differences between cells average out, and the joints
// remain.
std::vector<cv::Mat1b> AverageOverPeriods(const std::vector<cv::Mat1b>& planes,
                                          const cv::Mat1b& usable, const Pattern& pattern,
                                          const Reduction& reduction);

// Aligns each part of the sample with the average of all periods, or with the average along its
// lines (smoothed Lucas-Kanade). Refines the pattern's frequencies, and sets its deformation and
// motif. `tiling` is the sample's; an axis is cleared if it holds no whole number of lattice
// periods.
void AlignPattern(const StructurePlanes& structure, const Reduction& reduction, Canvas& tiling,
                  Pattern& pattern);

// The share of the structure's energy, from 0 to 1, that the average period of an aligned `pattern`
// explains. It is high only if the pattern stays in phase across the whole sample.
double PeriodicShare(const StructurePlanes& structure, const Reduction& reduction,
                     const Pattern& pattern);

}  // namespace texsynth
