#include "engine/analysis/pattern.h"

#include <algorithm>
#include <cmath>
#include <opencv2/core.hpp>
#include <optional>

#include "engine/analysis/autocorrelation.h"
#include "engine/analysis/hairlines.h"
#include "engine/analysis/lattice.h"
#include "engine/analysis/period_average.h"

namespace texsynth {
namespace {

double Cross(const cv::Vec2d& a, const cv::Vec2d& b) { return a[0] * b[1] - a[1] * b[0]; }

// A line family's ridge in the autocorrelation.
class Ridge {
 public:
  Ridge(const Autocorrelation& correlation, const cv::Vec2d& direction)
      : correlation_(&correlation), along_(direction / cv::norm(direction)) {}

  cv::Vec2d normal() const { return {-along_[1], along_[0]}; }

  // The mean correlation far along the lines and `offset` across them; only lines that persist
  // contribute. Empty if that is out of reach.
  std::optional<double> At(double offset) const {
    const cv::Size reach = correlation_->reach();
    const double farthest = 0.9 * std::min(reach.width, reach.height);
    constexpr int kSteps = 24;
    double sum = 0;
    int count = 0;
    for (int i = -kSteps; i <= kSteps; ++i) {
      const cv::Vec2d shift = along_ * (farthest * i / kSteps) + normal() * offset;
      if (std::abs(i) < kSteps / 5 || (offset == 0 && i < 0) || !correlation_->Covers(shift))
        continue;
      sum += correlation_->At(shift);
      ++count;
    }
    if (count < kSteps / 2) return std::nullopt;
    return sum / count;
  }

  // At each whole offset from 0 on.
  std::vector<double> Profile() const {
    std::vector<double> profile;
    while (const auto value = At(static_cast<double>(profile.size()))) profile.push_back(*value);
    return profile;
  }

 private:
  const Autocorrelation* correlation_;
  cv::Vec2d along_;
};

double Interpolate(const std::vector<double>& profile, double offset) {
  const auto index = static_cast<size_t>(offset);
  if (index + 1 >= profile.size()) return 0;
  return profile[index] +
         (profile[index + 1] - profile[index]) * (offset - static_cast<double>(index));
}

// The shortest spacing whose multiples match nearly as well as any; 0 if none does well.
double PeriodOf(const std::vector<double>& profile) {
  const double end = static_cast<double>(profile.size()) - 1;
  std::vector<std::pair<double, double>> scores;
  double best = 0;
  for (double period = kShortestPeriod; period < end * 0.55; period *= 1.002) {
    // Hand-laid courses vary by an eighth of their spacing or so.
    const auto around = [&](double offset) {
      double sum = 0;
      for (int i = -2; i <= 2; ++i) sum += Interpolate(profile, std::abs(offset + i * period / 20));
      return sum;
    };
    const int count = static_cast<int>(end / period);
    // Half the true period scores too, but does not match at its own first step.
    if (around(period) < around(2 * period) / 3) continue;
    double sum = 0;
    for (int n = 1; n <= count; ++n)
      sum += around(n * period) - std::max(0.0, around((n - 0.5) * period));
    // A few matches may be chance, so they count for less than many.
    scores.emplace_back(period, sum / (count + 1) / std::max(around(0), 2 * profile[0]));
    best = std::max(best, scores.back().second);
  }
  if (best < 0.48) return 0;
  auto peak = std::ranges::find_if(scores, [&](const auto& s) { return s.second > 0.8 * best; });
  while (peak + 1 != scores.end() && peak[1].second >= peak->second) ++peak;
  return peak->first;
}

// Finds the strongest lines that cross the `known` ones, and subtracts their contribution from
// `correlation`. Lines match at any shift along them, and would otherwise hide all other structure.
std::optional<Lines> ExtractLines(Autocorrelation& correlation, const std::vector<Lines>& known) {
  constexpr int kSlopes = 256;
  std::optional<Ridge> best;
  double strength = 0;
  for (int i = -kSlopes; i < kSlopes; ++i) {
    for (const cv::Vec2d& direction : {cv::Vec2d(kSlopes, i), cv::Vec2d(-i, kSlopes)}) {
      const Ridge ridge(correlation, direction);
      if (!known.empty() && std::abs(Cross(ridge.normal(), known[0].normal)) < 0.5) continue;
      // Few of the slopes are near an axis, so false matches are rarer there and the threshold is
      // lower.
      const double least = (std::abs(i) <= kSlopes / 50 ? 1.1 : 1.6) * correlation.noise();
      if (const double value = ridge.At(0).value_or(0); value > std::max(strength, least)) {
        strength = value;
        best = ridge;
      }
    }
  }
  if (!best) return std::nullopt;
  const cv::Vec2d normal = best->normal();
  const std::vector<double> profile = best->Profile();
  correlation.Subtract(
      [&](const cv::Vec2d& shift) { return Interpolate(profile, std::abs(shift.dot(normal))); });
  return Lines{normal, PeriodOf(profile), strength};
}

// Snaps lines to the nearest direction of the lattice, which is known more exactly. Drops lines
// that follow none of them.
void FitLinesToLattice(Pattern& pattern) {
  constexpr double kMaxSine = 0.04;
  std::erase_if(pattern.lines, [&](Lines& lines) {
    for (const auto& [i, j] :
         {std::pair{1, 0}, {0, 1}, {1, 1}, {1, -1}, {2, 1}, {2, -1}, {1, 2}, {1, -2}}) {
      const cv::Vec2d frequency = pattern.lattice[0] * i + pattern.lattice[1] * j;
      const cv::Vec2d normal = frequency / cv::norm(frequency);
      if (std::abs(Cross(normal, lines.normal)) > kMaxSine) continue;
      lines.normal = normal;
      lines.period = 1 / cv::norm(frequency);
      return false;
    }
    return true;
  });
}

// Joints may be all that is regular in a sample, or the only even spacing among its lines.
void AddJoints(const Features& features, const cv::Mat1b& usable, Pattern& pattern) {
  constexpr double kMaxSine = 0.02;
  constexpr double kMaxDifference = 0.04;
  const std::optional<Lines> joints = FindHairlines(features, usable);
  if (!joints) return;
  if (pattern.lines.empty()) return pattern.lines.push_back(*joints);
  Lines& lines = pattern.lines[0];
  if (std::abs(Cross(lines.normal, joints->normal)) > kMaxSine) return;
  if (lines.period > 0 && std::abs(lines.period / joints->period - 1) > kMaxDifference) return;
  lines.period = joints->period;
  lines.joint = joints->joint;
}

}  // namespace

Pattern FindPattern(const Features& features, const cv::Mat1b& usable, Canvas& tiling,
                    Runner& runner) {
  constexpr int kLongestSide = 256;
  constexpr double kClearContrast = 0.2;
  const Reduction reduction(features.size(), kLongestSide);
  if (std::min(ShortSide(reduction.size()), ShortSide(features.size())) < 3 * kShortestPeriod)
    return {};
  const Structure structure = FindStructure(features, usable, reduction);
  Autocorrelation correlation(structure, runner);
  Pattern pattern;
  const std::optional<Lattice> lattice = FindLattice(correlation, tiling.wrap_x && tiling.wrap_y);
  while (pattern.lines.size() < 2) {
    const std::optional<Lines> lines = ExtractLines(correlation, pattern.lines);
    if (!lines) break;
    pattern.lines.push_back(*lines);
    pattern.lines.back().period *= reduction.factor();
  }
  // Evenly spaced lines alone match at the points of many lattices, but no better than along a
  // line.
  const bool repeats =
      lattice && (pattern.lines.empty() || lattice->match > pattern.lines[0].strength);
  // Stones of similar lengths give their courses a faint lattice, although their joints do not
  // follow one.
  const bool faint = repeats && pattern.lines.size() == 1 && lattice->contrast < kClearContrast;
  if ((!repeats || faint) && pattern.lines.size() < 2) AddJoints(features, usable, pattern);
  if (repeats && !(faint && pattern.lines[0].joint)) {
    const cv::Matx22d rows = (lattice->basis * reduction.factor()).inv();
    pattern.lattice = {{rows(0, 0), rows(0, 1)}, {rows(1, 0), rows(1, 1)}};
  }
  AlignPattern(structure, reduction, tiling, pattern);
  if (!pattern.lattice.empty()) FitLinesToLattice(pattern);
  return pattern;
}

}  // namespace texsynth
