// Fits a whole number of a pattern's periods into a canvas that tiles.
#pragma once

#include <opencv2/core/matx.hpp>
#include <vector>

#include "engine/analysis/pattern.h"
#include "engine/patches/patches.h"

namespace texsynth {

struct PeriodFit {
  // The warp to give MakeView.
  cv::Matx22d warp = cv::Matx22d::eye();
  // The frequencies of the warped sample. Without a warp, the two sides of a frequency may differ
  // slightly: each patch then slips a little, instead of one course breaking.
  std::vector<Frequency> frequencies;
  // Some period of the pattern does not divide the canvas, so the pattern breaks somewhere.
  bool incomplete = false;
};

// `sample` says on which axes the sample itself tiles, which pins its periods down exactly. Gives
// up on what would need more than a quarter of stretch. Lines within a few degrees of an axis are
// also straightened, so that they meet themselves.
PeriodFit FitPeriods(const Pattern& pattern, const Canvas& sample, const Canvas& canvas,
                     bool may_warp);

}  // namespace texsynth
