#include "engine/analysis/pattern.h"

#include <algorithm>
#include <cmath>
#include <opencv2/core.hpp>
#include <optional>

#include "engine/analysis/autocorrelation.h"
#include "engine/analysis/colour_period.h"
#include "engine/analysis/hairlines.h"
#include "engine/analysis/lattice.h"
#include "engine/analysis/period_average.h"
#include "engine/analysis/repeats.h"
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
  StructurePlanes structure = FindStructure(features(window), usable(window), reduction);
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
  const StructurePlanes structure = FindStructure(features, usable, reduction);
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
  const StructurePlanes structure = FindStructure(features, usable, reduction);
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
