// A sample's structure apart from its colours: the joints of a wall, not the tones of its bricks.
#pragma once

#include <opencv2/core/mat.hpp>

#include "absl/status/statusor.h"
#include "engine/analysis/sample.h"
#include "engine/runtime/context.h"

namespace texsynth {

// On a copy of the sample that is smaller by a whole factor. Values lie within +-kRange,
// and are 0 where the sample is unusable. Both are blurred enough that joints a pixel or two out of
// line still match.
struct Structure {
  static constexpr int kRange = 64;
  // How much lighter a pixel is than its surroundings.
  cv::Mat1s shade;
  // How much stronger its edges are.
  cv::Mat1s edges;
};

Structure FindStructure(const Features& features, const cv::Mat1b& usable, int reduction);

// Which way the long lines of a sample run, if it has any along an axis.
enum class Orientation { kNone, kHorizontal, kVertical };

// `sample` with its structure mixed into the fourth feature, at the variance of the rest, for
// patches of side `patch`. A joint is only a few pixels wide, so on colours alone a broken course
// costs less than a change of tone. What persists along the `grain` counts the most.
absl::StatusOr<Sample> WithStructure(const Sample& sample, int patch, Orientation orientation,
                                     const Context& context);

}  // namespace texsynth
