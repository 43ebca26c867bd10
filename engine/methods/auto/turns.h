// Which turned views of a regular sample can stay in step with the upright one.
#pragma once

#include <vector>

#include "engine/methods/auto/period_fit.h"

namespace texsynth {

struct FittedView {
  View view;
  // Of the fit's frequencies at the view's corner, in cycles.
  cv::Vec2d phases;
};

// A view of the first sample of `atlas` for each of `turns` that maps the pattern onto itself: its
// lines onto lines, and its motif onto the motif. Each is warped so that it has the frequencies of
// `fit`, which unless `may_warp` it must have already. The first of `turns` is upright, and is
// always kept.
std::vector<FittedView> FitViews(const Atlas& atlas, const std::vector<Turn>& turns,
                                 const Pattern& pattern, const PeriodFit& fit, bool may_warp);

}  // namespace texsynth
