// Carries the stones that were found in the samples into their views.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "engine/analysis/cells.h"
#include "engine/render/atlas.h"

namespace texsynth {

// The stones as the whole atlas shows them, reduced by `factor` to `size`. `found` has the cells of
// each sample, which may be none.
absl::StatusOr<cv::Mat1b> StonesInAtlas(const Atlas& atlas, const std::vector<Cells>& found,
                                        int factor, cv::Size size, const Context& context);

}  // namespace texsynth
