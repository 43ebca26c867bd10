// What methods see of the samples: one 8-bit image, made from maps of any depth.
#pragma once

#include <map>
#include <vector>

#include "absl/status/statusor.h"
#include "engine/image/features.h"
#include "engine/material/material.h"
#include "engine/runtime/context.h"

namespace texsynth {

// All samples of a request, side by side in one atlas. Sources are positions in the atlas, so a
// method that respects `usable` serves several samples and sample masks with no further code.
struct Sample {
  Features features;
  // 255 where a pixel may be copied; 0 where it is masked out or lies between samples.
  cv::Mat1b usable;
  // Where each view of the atlas lies. The first is at the origin.
  std::vector<cv::Rect> regions;
  // Pixel art or labels: the output must not gain new colours.
  bool discrete = false;

  cv::Size size() const { return features.size(); }
};

// How much each role counts in matching, where it differs from the default.
using RoleWeights = std::map<Role, double>;
double WeightOf(Role role, const RoleWeights& weights);

// See Features. Only pixels that are `usable` inform the principal components.
absl::StatusOr<Features> MakeFeatures(const Material& material, const cv::Mat1b& usable,
                                      const RoleWeights& weights, const Context& context);

// Replaces each height map that counts in matching by its two slopes and a trace of its level, for
// a job whose height is integrated. `material` shows the atlas of `sample`.
absl::Status ReplaceHeightBySlopes(const Sample& sample, const RoleWeights& weights,
                                   const Context& context, Material& material);

// Whether `material` looks like pixel art or labels: tiny, or of few colours. Its maps may differ
// from the sample's `size`.
bool IsDiscrete(const Material& material, cv::Size size);

}  // namespace texsynth
