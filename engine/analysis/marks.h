// Patterns that show in separate parts, such as rivets or stones, rather than in the colours.
#pragma once

#include <optional>

#include "engine/analysis/pattern.h"

namespace texsynth {

// Masks here are 255 on the parts, and cover the sample at a resolution of their own.

// A few small spots that stand out far more than anything else, such as rivets or nails. They have
// too little energy to show in the sample's autocorrelation. Empty if there are none.
cv::Mat1b FindMarks(const Features& features, const cv::Mat1b& usable);

// Whether most parts have another one step of the `lattice` away, to a fraction of their size.
// True if none can be tried.
bool RepeatOnLattice(const cv::Mat1b& parts, const cv::Mat1b& usable,
                     const std::vector<cv::Vec2d>& lattice);

// The pattern of the parts alone, if they repeat on a lattice. For `tiling`, see FindPattern.
std::optional<Pattern> FindLatticeOfParts(const cv::Mat1b& parts, const cv::Mat1b& usable,
                                          Canvas& tiling, Runner& runner);

}  // namespace texsynth
