// The most memory that a job holds at once, worked out from its images' headers.
#pragma once

#include <cstdint>

#include "absl/status/statusor.h"
#include "engine/pipeline/plan.h"

namespace texsynth {

// Returns bytes, beyond the request's own. `method` is the cost of the method that runs, or empty
// where a mapping is applied. `companions` is the pixel count of the target and the fill mask.
absl::StatusOr<int64_t> PeakMemory(const Request& request, const Plan& plan, const Cost& method,
                                   int64_t companions);

}  // namespace texsynth
