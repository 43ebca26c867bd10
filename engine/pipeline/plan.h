// A request with its defaults resolved, checked as far as its images' headers allow.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "engine/methods/method.h"
#include "engine/pipeline/map_plan.h"
#include "engine/pipeline/request.h"
#include "engine/pipeline/synthesize.h"

namespace texsynth {

struct Plan {
  // The method to run; or the two that `auto` chooses between once it sees the target.
  std::vector<const MethodInfo*> methods;
  Outline outline;
  std::vector<MapPlan> maps;
  Estimate estimate;
};

// Maps are rendered and encoded this many at a time, which bounds memory.
inline constexpr int kMapsInFlight = 2;

inline bool Fills(const Request& request) { return request.fill_mask || request.fill_transparent; }

absl::StatusOr<Plan> MakePlan(const Request& request, const Limits& limits);

// `info`'s method with the request's options.
absl::StatusOr<std::unique_ptr<Method>> CreateMethod(const MethodInfo& info,
                                                     const Request& request);

}  // namespace texsynth
