#include "engine/analysis/repeats.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <opencv2/core.hpp>

#include "engine/analysis/autocorrelation.h"
#include "engine/analysis/colour_period.h"
#include "engine/image/cross.h"

namespace texsynth {
namespace {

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

// The offset at which lines match themselves best, if they do so nearly as well as at none; else 0.
// Unlike PeriodOf it needs only two periods, so it is weak evidence by itself.
double SingleRepeatOf(const std::vector<double>& profile) {
  constexpr double kMinMatch = 0.45;
  // The profile spans two thirds of the sample, and a period at most about half.
  const auto end = profile.begin() + std::ssize(profile) * 4 / 5;
  const auto past_centre =
      std::find_if(profile.begin(), end, [](double value) { return value < 0; });
  const auto peak = std::max_element(past_centre, end);
  if (end - peak < 2 || *peak < kMinMatch * profile[0]) return 0;
  return static_cast<double>(peak - profile.begin()) +
         (peak[1] - peak[-1]) / (2 * (2 * peak[0] - peak[-1] - peak[1]) + 1e-9);
}

// Lines in the pixels of a reduced copy, with the mean correlation at each whole offset across
// them.
struct Family {
  Lines lines;
  std::vector<double> profile;
};

// Finds the strongest lines that cross the `known` ones, and subtracts their contribution from
// `correlation`. Lines match at any shift along them, and would otherwise hide all other structure.
std::optional<Family> ExtractLines(Autocorrelation& correlation, const std::vector<Lines>& known) {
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
  return Family{{normal, PeriodOf(profile), strength}, profile};
}

// Whether every point of the lattice keeps the lines in step about as well as their best shift
// does.
bool KeepsInStep(const cv::Matx22d& basis, const Family& family, double repeat) {
  const cv::Vec2d steps = basis.t() * family.lines.normal;
  return std::ranges::all_of(steps.val, [&](double step) {
    return std::abs(step) + 1 >= static_cast<double>(family.profile.size()) ||
           Interpolate(family.profile, std::abs(step)) > Interpolate(family.profile, repeat) / 3;
  });
}

// The lattice of two families of lines that each repeat, as in a plaid or a few large tiles.
// FindLattice misses it, or takes a wrong one, since the shifts halfway between its points lie
// along the lines and match too. Empty if `found` will do. `rest` is the correlation without the
// lines.
std::optional<Lattice> FindGrid(const std::vector<Family>& families, const Autocorrelation& rest,
                                const std::optional<Lattice>& found) {
  if (families.size() < 2) return std::nullopt;
  cv::Matx22d frequencies;
  bool will_do = found.has_value();
  for (int i = 0; i < 2; ++i) {
    const Lines& lines = families[i].lines;
    const double repeat = lines.period > 0 ? lines.period : SingleRepeatOf(families[i].profile);
    if (repeat < kShortestPeriod) return std::nullopt;
    will_do = will_do && KeepsInStep(found->basis, families[i], repeat);
    for (int axis = 0; axis < 2; ++axis) frequencies(i, axis) = lines.normal[axis] / repeat;
  }
  if (will_do) return std::nullopt;
  const cv::Matx22d basis = frequencies.inv();
  // The joints of a running bond line up too, but only in every second course.
  const double weaker = families[1].lines.strength;
  for (const cv::Vec2d& step : {basis * cv::Vec2d(1, 0), basis * cv::Vec2d(0, 1)}) {
    if (!rest.Covers(step) || rest.At(step) < -weaker / 3) return std::nullopt;
  }
  return Lattice{basis, families[0].lines.strength + weaker, weaker};
}

// Whether both sides of a unit cell match in `rest`, the correlation without the lines.
bool MatchesBeyondLines(const cv::Matx22d& basis, const Autocorrelation& rest) {
  constexpr double kMinMatch = 0.2;
  return std::ranges::all_of(std::array{cv::Vec2d(1, 0), cv::Vec2d(0, 1)}, [&](const auto& side) {
    return rest.Covers(basis * side) && rest.At(basis * side) > std::max(kMinMatch, rest.noise());
  });
}

}  // namespace

Repeats FindRepeats(const StructurePlanes& structure, const Reduction& reduction,
                    const LatticeSearch& search, Runner& runner) {
  Autocorrelation correlation(structure, runner);
  Repeats repeats{.lattice = FindLattice(correlation, search)};
  std::vector<Family> families;
  while (families.size() < 2) {
    const std::optional<Family> family = ExtractLines(correlation, repeats.lines);
    if (!family) break;
    families.push_back(*family);
    repeats.lines.push_back(family->lines);
    Lines& lines = repeats.lines.back();
    // Two or three joints are little evidence of a period, unless little else is there.
    if (lines.period == 0 && lines.strength > kStrongLines)
      lines.period = SingleRepeatOf(family->profile);
    lines.period *= reduction.factor();
  }
  // The steps along the edges of slanted stripes repeat too, but are no lattice.
  if (!repeats.lines.empty() && IsPlainStripes(structure, repeats.lines[0].normal)) {
    Lines stripes = repeats.lines[0];
    stripes.period = reduction.factor() * FindStripePeriod(structure, stripes.normal,
                                                           stripes.period / reduction.factor());
    return {.lines = {stripes}};
  }
  // Evenly spaced lines alone match at the points of many lattices, but no better than along a
  // line. Nor does a bent lattice at its far points, but its nearest ones still tell it apart.
  if (repeats.lattice && !repeats.lines.empty() &&
      repeats.lattice->match <= repeats.lines[0].strength &&
      !MatchesBeyondLines(repeats.lattice->basis, correlation)) {
    repeats.lattice.reset();
  }
  if (const auto grid = FindGrid(families, correlation, repeats.lattice)) repeats.lattice = grid;
  if (repeats.lattice) repeats.lattice->basis *= reduction.factor();
  return repeats;
}

std::vector<cv::Vec2d> Frequencies(const cv::Matx22d& basis) {
  const cv::Matx22d rows = basis.inv();
  return {{rows(0, 0), rows(0, 1)}, {rows(1, 0), rows(1, 1)}};
}

}  // namespace texsynth
