// Which views, of a regular sample or of another like it, can stay in step with its upright one.
#pragma once

#include <optional>

#include "engine/methods/auto/period_fit.h"

namespace texsynth {

struct FittedView {
  View view;
  // The phases of the fit's frequencies at the view's corner, in cycles.
  cv::Vec2d phases;
};

// A view of `sample`, whose pattern is `own`, if `turn` maps that onto the fitted `pattern`: lines
// onto lines, and motif onto motif. It is warped so that it has the frequencies of `fit`, which
// unless `may_warp` it must have already. For the fitted sample itself, pass the same object twice;
// its upright view is always given.
std::optional<FittedView> FitView(const Atlas& atlas, int sample, const Turn& turn,
                                  const Pattern& own, const Pattern& pattern, const PeriodFit& fit,
                                  bool may_warp);

}  // namespace texsynth
