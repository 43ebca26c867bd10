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
  // in a conversion and where a saved mapping is applied.
  std::vector<const MethodInfo*> methods;
  // Its samples are at their scale.
  JobDimensions job;
  // The size of each sample before it is scaled. MapPlan::sizes are from before, too.
  std::vector<cv::Size> given_sizes;
  // The maps that are read, and those that are added. A file indexes both as one list.
  std::vector<MapPlan> maps;
  std::vector<MapPlan> added;
  std::vector<FilePlan> files;
  // The ways that a patch may lie. The first is upright.
  std::vector<Turn> turns = {Turn::eye()};
  // The views of the saved mapping, or each sample in each turn. It has no masks.
  Atlas atlas;
  Estimate estimate;

  // `maps`, and then `added`.
  std::vector<MapPlan> AllMaps() const;
};

inline bool Fills(const Request& request) { return request.fill_mask || request.fill_transparent; }

inline bool KeepsSample(const Request& request) {
  return Fills(request) || request.make_tileable || request.extend || request.convert;
}

// Whether `auto` blends the seams of `sample`.
inline bool Blends(const Request& request, const Sample& sample) {
  const auto option = request.options.find("blend");
  return option == request.options.end() ? !sample.discrete : option->second == OptionValue(true);
}

inline Canvas CanvasOf(cv::Size size, Tiling tiling) {
  return {.size = size,
          .wrap_x = tiling == Tiling::kHorizontal || tiling == Tiling::kBoth,
          .wrap_y = tiling == Tiling::kVertical || tiling == Tiling::kBoth};
}

// Once the maps are decoded, `flat` lets a flat one have any shape.
absl::StatusOr<Plan> MakePlan(const Request& request, const Limits& limits,
                              const FlatMaps& flat = {});

// `info`'s method with the request's options.
absl::StatusOr<std::unique_ptr<Method>> CreateMethod(const MethodInfo& info,
                                                     const Request& request);

}  // namespace texsynth
