// The partial output of a job that keeps its first sample: a fill, make-tileable or extend.
#pragma once

#include <string>
#include <vector>

#include "engine/pipeline/inputs.h"

namespace texsynth {

// Sets the task's start, locks and repair from the first view of its atlas, which goes in the
// middle of the canvas. Adds to `warnings` what that view's edges call for.
absl::Status KeepPixels(const Request& request, const Inputs& inputs, const Context& context,
                        Task& task, std::vector<std::string>& warnings);

}  // namespace texsynth
