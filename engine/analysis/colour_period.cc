#include "engine/analysis/colour_period.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <opencv2/core.hpp>

#include "engine/image/statistics.h"
#include "engine/runtime/random.h"

namespace texsynth {
namespace {

// The mean squared difference between the usable colours that lie `shift` apart.
double Mismatch(const StructurePlanes& structure, const cv::Vec2d& shift) {
  constexpr int kProbes = 768;
  const Features& colours = structure.colours;
  const cv::Point whole(cvFloor(shift[0]), cvFloor(shift[1]));
  const cv::Vec2d rest = shift - cv::Vec2d(whole.x, whole.y);
  const cv::Rect from =
      cv::Rect({}, colours.size()) & cv::Rect(-whole, colours.size() - cv::Size(1, 1));
  Random random(0);
  double sum = 0;
  int count = 0;
  for (int i = 0; i < kProbes; ++i) {
    const cv::Point at{from.x + random.Below(from.width), from.y + random.Below(from.height)};
    const cv::Point to = at + whole;
    if (structure.usable(at) == 0 || structure.usable(to) == 0) continue;
    const auto row = [&](const cv::Vec4b* pixel) {
      return static_cast<cv::Vec4d>(pixel[0]) * (1 - rest[0]) +
             static_cast<cv::Vec4d>(pixel[1]) * rest[0];
    };
    const cv::Vec4d difference = row(&colours(to)) * (1 - rest[1]) +
                                 row(&colours(to.y + 1, to.x)) * rest[1] -
                                 static_cast<cv::Vec4d>(colours(at));
    sum += difference.dot(difference);
    ++count;
  }
  return count < kProbes / 16 ? NAN : sum / count;
}

double Variance(const StructurePlanes& structure) {
  cv::Scalar mean;
  cv::Scalar deviation;
  MeanAndDeviation(structure.colours, mean, deviation, structure.usable);
  return deviation.dot(deviation);
}

// The largest multiple of `step` that leaves enough of the copy overlapping itself.
double Reach(const StructurePlanes& structure, const cv::Vec2d& step) {
  constexpr double kMaxShift = 0.7;
  return kMaxShift / std::max(std::abs(step[0]) / structure.colours.cols,
                              std::abs(step[1]) / structure.colours.rows);
}

// Whether the colours repeat at `shift`, given the mismatch `reference` at a shorter one. A few
// stripes of random tones can match by chance, so the match must be nearly exact, or hold for twice
// the shift as well.
bool Repeats(const StructurePlanes& structure, const cv::Vec2d& shift, double reference) {
  constexpr double kNearlyExact = 0.02;
  constexpr double kMaxMismatchLeft = 0.2;
  // The copy must hold two periods, of which Reach leaves this many.
  constexpr double kMinReach = 1.35;
  const double reach = Reach(structure, shift);
  if (reach < kMinReach) return false;
  const double mismatch = Mismatch(structure, shift);
  return mismatch < kNearlyExact * reference ||
         (mismatch < kMaxMismatchLeft * reference && reach > 2 * kMinReach &&
          Mismatch(structure, shift * 2) < kMaxMismatchLeft * reference);
}

}  // namespace

int StepsToRepeatColours(const StructurePlanes& structure, const cv::Vec2d& step, int limit) {
  // The colours must differ by this share of their variance at some smaller multiple.
  constexpr double kMinMismatch = 0.5;
  if (step == cv::Vec2d()) return 1;
  const double variance = Variance(structure);
  double worst = 0;
  double least = INFINITY;
  int best = 1;
  for (int count = 1; count <= limit && count < Reach(structure, step); ++count) {
    const double mismatch = Mismatch(structure, step * count);
    if (std::isnan(mismatch) || (best > 1 && mismatch >= least)) break;
    if (worst > kMinMismatch * variance && Repeats(structure, step * count, worst)) {
      least = mismatch;
      best = count;
    }
    worst = std::max(worst, mismatch);
  }
  return best;
}

bool IsPlainStripes(const StructurePlanes& structure, const cv::Vec2d& normal) {
  constexpr double kMaxShareOfVariance = 0.05;
  const cv::Vec2d along(normal[1], -normal[0]);
  const double limit = kMaxShareOfVariance * Variance(structure);
  return std::ranges::all_of(std::array{3, 7, 16}, [&](int shift) {
    return shift < Reach(structure, along) && Mismatch(structure, along * shift) < limit;
  });
}

double FindStripePeriod(const StructurePlanes& structure, const cv::Vec2d& normal,
                        double edge_period) {
  constexpr double kStep = 0.25;
  constexpr double kMaxMismatchLeft = 0.04;
  const double reach = Reach(structure, normal);
  const double variance = Variance(structure);
  // The shift at the bottom of the valley in the mismatch that `shift` lies in.
  const auto descend = [&](double shift) {
    double least = Mismatch(structure, normal * shift);
    for (const double step : {kStep, -kStep, kStep / 4, -kStep / 4}) {
      while (shift + step < reach) {
        const double mismatch = Mismatch(structure, normal * (shift + step));
        if (!(mismatch < least)) break;
        least = mismatch;
        shift += step;
      }
    }
    return shift;
  };
  double worst = 0;
  for (int steps = 1; steps * kStep < reach; ++steps) {
    const double mismatch = Mismatch(structure, normal * (steps * kStep));
    worst = std::max(worst, mismatch);
    if (!(worst > variance && mismatch < kMaxMismatchLeft * worst)) continue;
    // Ever farther repeats give the period ever more exactly.
    double period = descend(steps * kStep);
    for (int count = 2; count * period < reach; count *= 2)
      period = descend(count * period) / count;
    const bool is_multiple = edge_period > 0 && period > 1.5 * edge_period;
    const double reference = is_multiple ? Mismatch(structure, normal * edge_period) : worst;
    return Repeats(structure, normal * period, reference) ? period : edge_period;
  }
  return edge_period;
}

}  // namespace texsynth
