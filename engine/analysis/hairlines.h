// Evenly spaced joints along an axis, such as those between planks, or painted plates.
#pragma once

#include <optional>

#include "engine/analysis/pattern.h"

namespace texsynth {

// Stains and paint can hold far more of a sample's structure than its seams do, and then hide them
// from the autocorrelation. Here a row counts by how steadily it is an edge, however faint.
// The lines have no strength.
std::optional<Lines> FindHairlines(const Features& features, const cv::Mat1b& usable);

}  // namespace texsynth
