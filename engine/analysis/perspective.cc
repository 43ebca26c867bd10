#include "engine/analysis/perspective.h"

#include <algorithm>
#include <opencv2/core.hpp>

#include "engine/analysis/line_fans.h"
#include "engine/analysis/reduction.h"

namespace texsynth {

double FindConvergence(const Features& features, const cv::Mat1b& usable) {
  constexpr int kLongestSide = 256;
  // Patches hide less than this, which is what hand-laid courses may have.
  constexpr double kNoticeable = 0.05;
  const Reduction reduction(features.size(), kLongestSide);
  if (reduction.factor() < 1 || reduction.size().empty()) return 0;
  double most = 0;
  for (const LineFan& fan : FindLineFans(reduction.Mean(features), reduction.Nearest(usable))) {
    if (fan.Converges()) most = std::max(most, std::abs(fan.convergence));
  }
  return most > kNoticeable ? most : 0;
}

}  // namespace texsynth
