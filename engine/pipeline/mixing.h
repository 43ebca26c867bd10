// Brings the samples of a job to one form, since one output mixes them.
#pragma once

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "engine/material/material.h"
#include "engine/pipeline/mix_plan.h"
#include "engine/runtime/context.h"

namespace texsynth {

// Replaces the decoded files of each sample with the common maps of `plan`, in its order. They then
// agree on the scale of height, the colour space and the encoding of normals. Adds to `warnings`
// what is changed, and what is left to disagree. The maps that the plan derives follow a sample's
// files, or are flat if they are not there yet.
absl::Status Reconcile(const Request& request, const MixPlan& plan, const Context& context,
                       std::vector<Material>& samples, std::vector<std::string>& warnings);

}  // namespace texsynth
