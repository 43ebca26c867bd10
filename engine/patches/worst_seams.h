// Finds where a canvas most needs another patch.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "engine/analysis/task.h"

namespace texsynth {

// The middles of the worst `share` of the stretches of cut, worst first, at least `apart` pixels
// from each other. Cuts between locked pixels do not count.
absl::StatusOr<std::vector<cv::Point>> FindWorstSeams(const Task& task, const SourceMap& sources,
                                                      double share, int apart,
                                                      const Context& context);

}  // namespace texsynth
