// From maps of any depth to the 8-bit image that methods match on.
#pragma once

#include <map>

#include "absl/status/statusor.h"
#include "engine/image/sample.h"
#include "engine/material/material.h"
#include "engine/runtime/context.h"

namespace texsynth {

// How much each role counts in matching, where it differs from DefaultWeight.
using RoleWeights = std::map<Role, double>;
double DefaultWeight(Role role);

// See Features. Only pixels that are `usable` inform the principal components.
absl::StatusOr<Features> MakeFeatures(const Material& material, const cv::Mat1b& usable,
                                      const RoleWeights& weights, const Context& context);

// Whether `pixels` look like pixel art or labels: tiny, or of few colours.
bool IsDiscrete(const cv::Mat& pixels);

}  // namespace texsynth
