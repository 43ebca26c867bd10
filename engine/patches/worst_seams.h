// Finds where a canvas most needs another patch.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "engine/analysis/task.h"

namespace texsynth {

// The middles of the worst `share` of the stretches of seam, worst first, at least `apart` pixels
// from each other. Seams between locked pixels do not count, nor do those along joints.
absl::StatusOr<std::vector<cv::Point>> FindWorstSeams(const Task& task, const Mapping& mapping,
                                                      double share, int apart,
                                                      const Context& context);

// The mean error per pixel along the seams, which are `length` pixels long or so. 0 if there is
// none.
absl::StatusOr<double> SeamError(const Task& task, const Mapping& mapping, int length,
                                 const Context& context);

}  // namespace texsynth
