// Thin, straight joints along an axis, such as those between planks, slabs or painted plates.
#pragma once

#include <optional>
#include <vector>

#include "engine/analysis/pattern.h"

namespace texsynth {

// Stains and paint can have far more energy than thin joints, and then hide them from the
// autocorrelation. This detector scores a row by how consistently it is an edge, however faint. The
// strength of the returned lines is 0. Unevenly spaced ones count only if butt joints confirm them.
std::optional<Lines> FindHairlines(const Features& features, const cv::Mat1b& usable);

// The positions on `axis` of the joints that cross the whole picture, at any spacing. Empty unless
// there are four or more, which divide it into courses of like heights.
std::vector<double> FindLongJoints(const Features& features, const cv::Mat1b& usable, int axis);

// The columns of `course`, the shade between two level joints, that lie in butt joints.
std::vector<cv::Range> FindButtJoints(const cv::Mat1i& course);

}  // namespace texsynth
