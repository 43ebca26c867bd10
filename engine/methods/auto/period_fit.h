// Makes a whole number of a pattern's periods go round a canvas that tiles.
#pragma once

#include <opencv2/core/matx.hpp>
#include <vector>

#include "engine/analysis/pattern.h"
#include "engine/image/source_map.h"

namespace texsynth {

// One period of the pattern, in cycles per pixel. A patch is in step if `in_sample` times its
// source position and `on_canvas` times its place differ by a whole number.
struct Wave {
  cv::Vec2d in_sample;
  cv::Vec2d on_canvas;
};

struct PeriodFit {
  // For Treatment::warp.
  cv::Matx22d warp = cv::Matx22d::eye();
  // Of the warped sample. Without a warp, the two sides of a wave may differ slightly: each patch
  // then slips a little, instead of one course breaking.
  std::vector<Wave> waves;
};

// `sample` says on which axes the sample itself tiles, which pins its periods down exactly. Gives
// up on what would need more than about an eighth of stretch. Lines within a few degrees of an axis
// are also straightened, so that they meet themselves.
PeriodFit FitPeriods(const Pattern& pattern, const Canvas& sample, const Canvas& canvas,
                     bool may_warp);

}  // namespace texsynth
