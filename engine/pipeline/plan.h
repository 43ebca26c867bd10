// A request with its defaults resolved, checked as far as its images' headers allow.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "engine/methods/method.h"
#include "engine/pipeline/file_plan.h"
#include "engine/pipeline/request.h"
#include "engine/pipeline/synthesize.h"

namespace texsynth {

struct Plan {
  // The method to run; or the two that `auto` chooses between once it sees the target; or none,
  // where a saved mapping is applied.
  std::vector<const MethodInfo*> methods;
  JobDimensions job;
  std::vector<MapPlan> maps;
  std::vector<FilePlan> files;
  // The ways that a patch may lie. The first is upright.
  std::vector<Turn> turns = {Turn::eye()};
  // The views of the saved mapping, or each sample in each turn. It has no masks.
  Atlas atlas;
  Estimate estimate;
};

// Maps are rendered and encoded this many at a time, which bounds memory.
inline constexpr int kMapsInFlight = 2;

inline bool Fills(const Request& request) { return request.fill_mask || request.fill_transparent; }

inline bool KeepsSample(const Request& request) {
  return Fills(request) || request.make_tileable || request.extend;
}

// Once the maps are decoded, `flat` lets a flat one have any shape.
absl::StatusOr<Plan> MakePlan(const Request& request, const Limits& limits,
                              const FlatMaps& flat = {});

// `info`'s method with the request's options.
absl::StatusOr<std::unique_ptr<Method>> CreateMethod(const MethodInfo& info,
                                                     const Request& request);

}  // namespace texsynth
