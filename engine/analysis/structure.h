// A sample's structure apart from its colours: the joints of a wall, not the tones of its bricks.
#pragma once

#include <opencv2/core/mat.hpp>

#include "absl/status/statusor.h"
#include "engine/analysis/reduction.h"
#include "engine/analysis/sample.h"
#include "engine/render/mapping.h"
#include "engine/runtime/context.h"

namespace texsynth {

// On a reduced copy of the sample. Values lie within +-kRange, and are 0 where the sample is
// unusable. The planes are blurred enough that joints a pixel or two out of line still match.
struct Structure {
  static constexpr int kRange = 64;
  // How much lighter a pixel is than its surroundings.
  cv::Mat1s shade;
  // How much stronger its edges are.
  cv::Mat1s edges;
  // Which way its edges run, however faint: the cosine and sine of twice their angle.
  cv::Mat1s axial;
  cv::Mat1s diagonal;
  cv::Mat1b usable;
};

Structure FindStructure(const Features& features, const cv::Mat1b& usable,
                        const Reduction& reduction);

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
