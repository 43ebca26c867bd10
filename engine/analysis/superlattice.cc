#include "engine/analysis/superlattice.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <opencv2/core.hpp>

#include "engine/analysis/period_average.h"
#include "engine/image/cross.h"

namespace texsynth {
namespace {

// The sides of a larger period, in the sides of the smaller one, by rising area.
const std::array<cv::Matx22d, 7> kLargerPeriods = {{{2, 0, 0, 1},
                                                    {1, 0, 0, 2},
                                                    {1, 1, -1, 1},
                                                    {2, 0, 0, 2},
                                                    {2, 2, -2, 2},
                                                    {3, 0, 0, 3},
                                                    {3, 3, -3, 3}}};
constexpr double kFewestPeriods = 5;
// A larger period must explain this share of what a smaller one leaves, and this much of the whole.
constexpr double kLeastShareOfRest = 0.15;
constexpr double kLeastExtraShare = 0.06;

double PeriodsIn(const Structure& structure, const Reduction& reduction, const Pattern& pattern) {
  return std::abs(Cross(pattern.lattice[0], pattern.lattice[1])) * reduction.factor() *
         reduction.factor() * cv::countNonZero(structure.usable);
}

// Whether the sample holds about two periods each way. The average of a single column of periods
// explains all that runs along it, such as a kerb.
bool HoldsTwice(const Reduction& reduction, const Pattern& pattern) {
  constexpr double kLongestStep = 0.6;
  const std::vector<cv::Vec2d>& lattice = pattern.lattice;
  const cv::Matx22d steps =
      cv::Matx22d(lattice[0][0], lattice[0][1], lattice[1][0], lattice[1][1]).inv() *
      (1 / reduction.factor());
  return cv::norm(steps.row(0), cv::NORM_INF) <= kLongestStep * reduction.size().width &&
         cv::norm(steps.row(1), cv::NORM_INF) <= kLongestStep * reduction.size().height;
}

// The average of n periods explains an nth of any noise, which is taken off.
double ShareBeyondChance(const Structure& structure, const Reduction& reduction,
                         const Pattern& pattern) {
  const double periods = PeriodsIn(structure, reduction, pattern);
  if (periods < kFewestPeriods) return 0;
  return (PeriodicShare(structure, reduction, pattern) * periods - 1) / (periods - 1);
}

}  // namespace

void WidenLattice(const Structure& structure, const Reduction& reduction, Canvas& tiling,
                  Pattern& pattern) {
  if (pattern.lattice.empty() || PeriodsIn(structure, reduction, pattern) < 2 * kFewestPeriods)
    return;
  const std::vector<cv::Vec2d> lattice = pattern.lattice;
  double share = ShareBeyondChance(structure, reduction, pattern);
  double area = 1;
  double least = share;
  for (const cv::Matx22d& sides : kLargerPeriods) {
    const cv::Matx22d mix = sides.inv();
    Pattern wider = pattern;
    for (int i = 0; i < 2; ++i) wider.lattice[i] = mix(i, 0) * lattice[0] + mix(i, 1) * lattice[1];
    if (!HoldsTwice(reduction, wider)) continue;
    const double explained = ShareBeyondChance(structure, reduction, wider);
    // A period must be clearly better than any smaller one, and just better than its equals.
    if (cv::determinant(sides) > area) {
      area = cv::determinant(sides);
      least = share + std::max(kLeastShareOfRest * (1 - share), kLeastExtraShare);
    }
    if (explained <= least) continue;
    least = share = explained;
    pattern.lattice = wider.lattice;
  }
  if (pattern.lattice == lattice) return;
  pattern.deformation.release();
  AlignPattern(structure, reduction, tiling, pattern);
}

}  // namespace texsynth
