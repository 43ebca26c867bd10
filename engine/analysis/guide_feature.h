// Adds to a sample's features what its colours say too little of: its joints, or how its bands run.
#pragma once

#include "absl/status/statusor.h"
#include "engine/analysis/sample.h"
#include "engine/render/mapping.h"
#include "engine/runtime/context.h"

namespace texsynth {

// `sample` with its structure mixed into the fourth feature, at the variance of the rest, for
// patches of side `patch`. A joint is only a few pixels wide, so on colours alone a broken course
// costs less than a change of tone. What persists along the `orientation` counts the most.
absl::StatusOr<Sample> WithStructure(const Sample& sample, int patch, Orientation orientation,
                                     const Context& context);

// How clearly the parts of a sample run one way, each its own, from 0 to 1. Gravel has about 0.2,
// and wood, bark and banded stone over 0.5.
double MeasureAnisotropy(const Features& features, const cv::Mat1b& usable);

// `sample` with the local direction of its bands mixed into the fourth feature. On colours alone,
// bands that meet at an angle cost no more than those that run on.
absl::StatusOr<Sample> WithDirection(const Sample& sample, int patch, const Context& context);

}  // namespace texsynth
