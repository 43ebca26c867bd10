#include "engine/analysis/pattern.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <opencv2/core.hpp>
#include <optional>

#include "engine/analysis/autocorrelation.h"
#include "engine/analysis/colour_period.h"
#include "engine/analysis/hairlines.h"
#include "engine/analysis/lattice.h"
#include "engine/analysis/period_average.h"
#include "engine/analysis/superlattice.h"
#include "engine/image/cross.h"
#include "engine/image/masks.h"

namespace texsynth {
namespace {

// The longer side of the copy whose autocorrelation is taken.
constexpr int kLongestSide = 256;
// Periods of fewer pixels of that copy are blurred away, or alias.
constexpr double kMaxAliased = 6.5;
// Multiples of a small period that happen to be whole pixels match better than the period itself.
// So the smallest cell is favoured, and then checked against the colours.
constexpr LatticeSearch kFineSearch{.min_relative_match = 0.6};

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
  // Uneven courses of slabs are laid by their hairlines, however else they show.
  if (lines.period == 0) lines.strength = 0;
}

// Whether both sides of a unit cell match in `rest`, the correlation without the lines.
bool MatchesBeyondLines(const cv::Matx22d& basis, const Autocorrelation& rest) {
  constexpr double kMinMatch = 0.2;
  return std::ranges::all_of(std::array{cv::Vec2d(1, 0), cv::Vec2d(0, 1)}, [&](const auto& side) {
    return rest.Covers(basis * side) && rest.At(basis * side) > std::max(kMinMatch, rest.noise());
  });
}

// What the autocorrelation shows, with lengths in the sample's pixels.
struct Repeats {
  std::vector<Lines> lines;
  std::optional<Lattice> lattice;

  // The shortest period, and how well the sample matches itself at it. 0 if there is none.
  std::pair<double, double> Finest() const {
    if (lattice) return {cv::norm(lattice->basis.col(0)), lattice->match};
    return lines.empty() ? std::pair(0.0, 0.0) : std::pair(lines[0].period, lines[0].strength);
  }
};

Repeats FindRepeats(const Structure& structure, const Reduction& reduction,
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
    constexpr double kClearStrength = 0.45;
    if (lines.period == 0 && lines.strength > kClearStrength)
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

// A square of `side` around `centre`, moved and cut to lie within an image of `size`.
cv::Rect WindowAround(cv::Point centre, int side, cv::Size size) {
  const cv::Size window(std::min(side, size.width), std::min(side, size.height));
  return {{std::clamp(centre.x - window.width / 2, 0, size.width - window.width),
           std::clamp(centre.y - window.height / 2, 0, size.height - window.height)},
          window};
}

bool IsTooSmall(cv::Size size) { return ShortSide(size) < 3 * kShortestPeriod; }

// The period in pixels of a pattern that is too fine for the `coarse` copy, as a window around
// `centre` shows it; 0 if there is none. This is cheap, since most samples have none.
double ProbeFinePeriod(const Features& features, const cv::Mat1b& usable, const Reduction& coarse,
                       cv::Point centre, Runner& runner) {
  // The window has about four times the resolution of the coarse copy, and spans this many of its
  // pixels.
  constexpr int kWindowSide = 24;
  constexpr double kMinMatch = 0.5;
  const int down = std::max(1, (cvRound(coarse.factor()) + 1) / 4);
  const int up = coarse.factor() < 4 ? 2 : 1;
  const cv::Rect window =
      WindowAround(centre, kWindowSide * std::max(cvRound(coarse.factor()), 2), features.size());
  const Reduction reduction(window.size(), down, up);
  if (IsTooSmall(reduction.size())) return 0;
  Structure structure = FindStructure(features(window), usable(window), reduction);
  structure.axial.release();
  const auto [period, match] = FindRepeats(structure, reduction, kFineSearch, runner).Finest();
  const bool is_fine = period > kShortestPeriod - 0.25 && period < kMaxAliased * coarse.factor();
  return is_fine && match >= kMinMatch ? period : 0;
}

// Finds a pattern of many small periods, such as a mosaic, which aliases on the `coarse` copy.
// Empty unless it keeps its phase across the sample and is no mere detail of a larger pattern.
std::optional<Pattern> FindFinePattern(const Features& features, const cv::Mat1b& usable,
                                       const Reduction& coarse, const Canvas& tiling,
                                       Runner& runner) {
  // The copy gets about this many pixels for each period, but no longer a side than this.
  constexpr int kPixelsPerPeriod = 9;
  constexpr int kLongestFineSide = 1536;
  constexpr double kMinPeriodicShare = 0.4;
  if (coarse.factor() < 1) return std::nullopt;
  const cv::Rect middle = CentralUsableSquare(coarse.Nearest(usable));
  const cv::Point centre = (middle.tl() + middle.br()) * coarse.factor() / 2;
  const double period = ProbeFinePeriod(features, usable, coarse, centre, runner);
  if (period == 0) return std::nullopt;
  const int side = std::max(features.cols, features.rows);
  const Reduction reduction(
      features.size(),
      std::max((side - 1) / kLongestFineSide + 1, static_cast<int>(period / kPixelsPerPeriod)),
      period < kPixelsPerPeriod - 1 && 2 * side <= kLongestFineSide ? 2 : 1);
  const Structure structure = FindStructure(features, usable, reduction);
  const cv::Rect window = WindowAround(centre / reduction.factor(), kLongestSide, reduction.size());
  const Repeats repeats = FindRepeats(structure.Crop(window), reduction, kFineSearch, runner);
  if (repeats.Finest().first == 0) return std::nullopt;

  Pattern pattern{.lines = repeats.lines};
  double longest = 0;
  const auto whole_step = [&](const cv::Vec2d& step) {
    const int count = StepsToRepeatColours(structure, step / reduction.factor(), INT32_MAX);
    if (count > 1) longest = std::max(longest, count * cv::norm(step));
    return step * count;
  };
  if (repeats.lattice) {
    const cv::Matx22d& basis = repeats.lattice->basis;
    const cv::Vec2d a = whole_step({basis(0, 0), basis(1, 0)});
    const cv::Vec2d b = whole_step({basis(0, 1), basis(1, 1)});
    pattern.lattice = Frequencies({a[0], b[0], a[1], b[1]});
  } else {
    Lines& lines = pattern.lines[0];
    lines.period = cv::norm(whole_step(lines.normal * lines.period));
  }
  if (longest > 2 * kMaxAliased * coarse.factor()) return std::nullopt;
  // The window's estimate of the lattice is too rough to count the periods of a sample that tiles,
  // so it is first refined as if the sample did not.
  Canvas fitted{tiling.size};
  AlignPattern(structure, reduction, fitted, pattern);
  if (repeats.lattice && pattern.lattice.empty()) return std::nullopt;
  if (PeriodicShare(structure, reduction, pattern) < kMinPeriodicShare) return std::nullopt;
  if (!tiling.wrap_x && !tiling.wrap_y) return pattern;
  fitted = tiling;
  pattern.deformation.release();
  AlignPattern(structure, reduction, fitted, pattern);
  if (fitted.wrap_x != tiling.wrap_x || fitted.wrap_y != tiling.wrap_y) return std::nullopt;
  return pattern;
}

Pattern FindCoarsePattern(const Features& features, const cv::Mat1b& usable,
                          const Reduction& reduction, Canvas& tiling, Runner& runner) {
  constexpr double kClearContrast = 0.2;
  constexpr int kMaxStripesPerPeriod = 8;
  const Structure structure = FindStructure(features, usable, reduction);
  const auto [lines, lattice] =
      FindRepeats(structure, reduction, {.tiles = tiling.wrap_x && tiling.wrap_y}, runner);
  Pattern pattern{.lines = lines};
  // Stones of similar lengths give their courses a faint lattice, although their joints do not
  // follow one.
  const bool faint = lattice && lines.size() == 1 && lattice->contrast < kClearContrast;
  if ((!lattice || faint) && lines.size() < 2) AddJoints(features, usable, pattern);
  if (lattice && !(faint && pattern.lines[0].joint)) {
    pattern.lattice = Frequencies(lattice->basis);
  } else {
    for (Lines& family : pattern.lines) {
      family.period *= StepsToRepeatColours(
          structure, family.normal * (family.period / reduction.factor()), kMaxStripesPerPeriod);
    }
  }
  AlignPattern(structure, reduction, tiling, pattern);
  WidenLattice(structure, reduction, tiling, pattern, runner);
  return pattern;
}

}  // namespace

Pattern FindPattern(const Features& features, const cv::Mat1b& usable, Canvas& tiling,
                    Runner& runner) {
  const Reduction reduction(features.size(), kLongestSide);
  if (IsTooSmall(reduction.size()) || IsTooSmall(features.size())) return {};
  std::optional<Pattern> pattern = FindFinePattern(features, usable, reduction, tiling, runner);
  if (!pattern) pattern = FindCoarsePattern(features, usable, reduction, tiling, runner);
  if (!pattern->lattice.empty()) FitLinesToLattice(*pattern);
  return *pattern;
}

}  // namespace texsynth
