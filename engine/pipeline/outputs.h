// From a method's answer to files.
#pragma once

#include "absl/status/status.h"
#include "engine/pipeline/inputs.h"
#include "engine/pipeline/plan.h"

namespace texsynth {

// Renders and encodes every map of one variant, and adds the files and warnings to `result`.
absl::Status AddOutputs(const Request& request, const Plan& plan, const Workpiece& work,
                        const Synthesis& synthesis, int variant, const Context& context,
                        Result& result);

}  // namespace texsynth
