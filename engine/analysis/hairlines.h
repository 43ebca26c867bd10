// Evenly spaced joints along an axis, such as those between planks, or painted plates.
#pragma once

#include <optional>

#include "engine/analysis/pattern.h"

namespace texsynth {

// Stains and paint can have far more energy than thin joints, and then hide them from the
// autocorrelation. This detector scores a row by how consistently it is an edge, however faint. The
// strength of the returned lines is 0.
std::optional<Lines> FindHairlines(const Features& features, const cv::Mat1b& usable);

}  // namespace texsynth
