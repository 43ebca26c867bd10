// What a request will take, and the revision of what it will give.
#pragma once

#include "engine/pipeline/plan.h"

namespace texsynth {

// `plan` is complete but for its estimate. `companions` is the area of the target and the fill
// mask. Refuses a job that would take longer than the limit.
absl::StatusOr<Estimate> EstimateCost(const Request& request, const Plan& plan, int64_t companions,
                                      const Limits& limits);

}  // namespace texsynth
