// Adds a feature channel for structure that colours alone match poorly: joints, or the direction of
// bands.
#pragma once

#include "absl/status/statusor.h"
#include "engine/analysis/sample.h"
#include "engine/render/mapping.h"
#include "engine/runtime/context.h"

namespace texsynth {

// Mixes the sample's edge structure into the fourth feature, with the same variance as the other
// three, for patches of side `patch`. A joint is only a few pixels wide, so on colours alone a
// broken course costs less than a change of tone. Edges that persist along `orientation` weigh
// most.
absl::StatusOr<Sample> WithStructure(const Sample& sample, int patch, Orientation orientation,
                                     const Context& context);

struct Grain {
  // The mean local coherence of the structure tensor, from 0 to 1. Gravel has about 0.2, and wood,
  // bark and banded stone over 0.5.
  double anisotropy = 0;
  // The mean of its direction, as the cosine and sine of twice the angle, times that coherence. It
  // is short where bands wind every way.
  cv::Vec2d direction;
  // The share of the brightness's variance that lies between broad bands, for upright bands and for
  // level ones. It is high for a wall with a frieze or a plinth.
  cv::Vec2d banding;
};

Grain MeasureGrain(const Features& features, const cv::Mat1b& usable);

// Mixes the local direction of the sample's bands into the fourth feature. On colours alone, bands
// that meet at an angle cost no more than bands that continue.
absl::StatusOr<Sample> WithDirection(const Sample& sample, int patch, const Context& context);

}  // namespace texsynth
