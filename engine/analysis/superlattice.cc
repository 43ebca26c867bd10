#include "engine/analysis/superlattice.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <opencv2/core.hpp>

#include "engine/analysis/lattice.h"
#include "engine/analysis/period_average.h"
#include "engine/image/cross.h"

namespace texsynth {
namespace {

// The sides of the periods that are tried, in those of the first, by rising area.
const std::array<cv::Matx22d, 8> kPeriods = {{{1, 0, 0, 1},
                                              {2, 0, 0, 1},
                                              {1, 0, 0, 2},
                                              {1, 1, -1, 1},
                                              {2, 0, 0, 2},
                                              {2, 2, -2, 2},
                                              {3, 0, 0, 3},
                                              {3, 3, -3, 3}}};
constexpr double kFewestPeriods = 5;
// See LongestStep. The average of a single column of periods would explain all that runs along it,
// such as a kerb.
constexpr double kLongestStep = 0.6;
// A larger period must explain this share of what a smaller one leaves, and this much of the whole.
constexpr double kLeastShareOfRest = 0.15;
constexpr double kLeastExtraShare = 0.06;

double PeriodsIn(const StructurePlanes& structure, const Reduction& reduction,
                 const Pattern& pattern) {
  return std::abs(Cross(pattern.lattice[0], pattern.lattice[1])) * reduction.factor() *
         reduction.factor() * cv::countNonZero(structure.usable);
}

// The average of n periods explains an nth of any noise, which is taken off.
double ShareBeyondChance(const StructurePlanes& structure, const Reduction& reduction,
                         const Pattern& pattern) {
  const double periods = PeriodsIn(structure, reduction, pattern);
  if (periods < kFewestPeriods) return 0;
  return (PeriodicShare(structure, reduction, pattern) * periods - 1) / (periods - 1);
}

}  // namespace

void WidenLattice(const StructurePlanes& structure, const Reduction& reduction, Canvas& tiling,
                  Pattern& pattern, Runner& runner) {
  if (pattern.lattice.empty() || PeriodsIn(structure, reduction, pattern) < 2 * kFewestPeriods)
    return;
  const std::vector<cv::Vec2d> lattice = pattern.lattice;
  std::vector<Pattern> patterns(kPeriods.size(), pattern);
  std::vector<double> shares(kPeriods.size());
  runner.For(kPeriods.size(), [&](int k) {
    const cv::Matx22d rows =
        kPeriods[k].inv() * cv::Matx22d(lattice[0][0], lattice[0][1], lattice[1][0], lattice[1][1]);
    patterns[k].lattice = {{rows(0, 0), rows(0, 1)}, {rows(1, 0), rows(1, 1)}};
    if (k == 0 || LongestStep(rows.inv(), reduction.size()) <= kLongestStep * reduction.factor())
      shares[k] = ShareBeyondChance(structure, reduction, patterns[k]);
  });
  double share = shares[0];
  double area = 1;
  double least = share;
  for (size_t k = 1; k < kPeriods.size(); ++k) {
    // A period must be clearly better than any smaller one, and just better than its equals.
    if (cv::determinant(kPeriods[k]) > area) {
      area = cv::determinant(kPeriods[k]);
      least = share + std::max(kLeastShareOfRest * (1 - share), kLeastExtraShare);
    }
    if (shares[k] <= least) continue;
    least = share = shares[k];
    pattern.lattice = patterns[k].lattice;
  }
  if (pattern.lattice == lattice) return;
  pattern.deformation.release();
  AlignPattern(structure, reduction, tiling, pattern);
}

}  // namespace texsynth
