// From maps of any depth to the 8-bit image that methods match on.
#pragma once

#include <map>

#include "absl/status/statusor.h"
#include "engine/image/material.h"
#include "engine/image/sample.h"
#include "engine/runtime/context.h"

namespace texsynth {

// How much each role counts in matching, where it differs from DefaultWeight.
using RoleWeights = std::map<Role, double>;
double DefaultWeight(Role role);

// The map that shows what a material looks like: its base colour, or else its first.
const Map& MainMap(const Material& material);

// The values that features 0 and 255 stand for, in the units of the pixels.
struct ValueRange {
  double low;
  double high;
};

// The whole range of the depth; or, where that would clip floats or flatten a deep image of low
// contrast, the range that nearly all values lie in.
ValueRange FeatureRange(const cv::Mat& pixels);

// `pixels` as 8-bit RGBA.
Features ToRgba(const cv::Mat& pixels, ValueRange range);
Features ToRgba(const cv::Mat& pixels);

// The inverse of ToRgba, to the depth and channels of `type`.
cv::Mat FromRgba(const Features& rgba, ValueRange range, int type);

// The RGBA of the main map, with alpha from the opacity map if there is one.
Features Appearance(const Material& material);

// See Features. Only pixels that are `usable` inform the principal components.
absl::StatusOr<Features> MakeFeatures(const Material& material, const cv::Mat1b& usable,
                                      const RoleWeights& weights, const Context& context);

// Whether `pixels` look like pixel art or labels: tiny, or of few colours.
bool IsDiscrete(const cv::Mat& pixels);

// 255 where `pixels` are nearer to opaque white than to black.
cv::Mat1b WhitePixels(const cv::Mat& pixels);

// 255 where the material's alpha or opacity is less than full.
cv::Mat1b TransparentPixels(const Material& material);

}  // namespace texsynth
