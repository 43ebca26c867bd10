// The maps that a job adds to its material: derived ones, and flat ones.
//
// They are made for each sample, and go through the mapping like the others. So they tile where the
// output does, and variants share their edges. They take no part in the layout.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "engine/pipeline/inputs.h"

namespace texsynth {

// The names of the maps that `request` adds to a material that has `maps`.
std::vector<MapName> AddedMapNames(const Request& request, const std::vector<MapName>& maps);

// One plan for each of those names. Refuses a map that cannot be made from `maps`.
absl::StatusOr<std::vector<MapPlan>> PlanAddedMaps(const Request& request,
                                                   const std::vector<MapPlan>& maps,
                                                   const Limits& limits);

// Whether the job has the network estimate a surface from colour.
bool EstimatesSurface(const Request& request, const Plan& plan);

// Whether it does so while its samples are analysed.
inline bool EstimatesBesideAnalysis(const Request& request, const Plan& plan) {
  return !plan.methods.empty() && EstimatesSurface(request, plan);
}

// Fills Inputs::added and Inputs::delit. `inputs` are scaled already, and `unscaled` are their
// samples from before.
absl::Status MakeAddedMaps(const Request& request, const Plan& plan,
                           const std::vector<Material>& unscaled, const Context& context,
                           Inputs& inputs);

}  // namespace texsynth
