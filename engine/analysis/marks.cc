#include "engine/analysis/marks.h"

#include <algorithm>
#include <array>
#include <opencv2/imgproc.hpp>

#include "engine/analysis/period_average.h"
#include "engine/analysis/reduction.h"

namespace texsynth {
namespace {

constexpr int kLongestSide = 256;
// A spot differs from all that lies this many pixels of the copy away.
constexpr int kSpotRadius = 3;
// The strongest spots have at least this contrast, in levels.
constexpr int kLeastContrast = 12;
// Marks are a class of their own: a threshold that is a third lower finds at most this many times
// as much.
constexpr double kMostFaintRatio = 1.6;
// All marks together cover this many pixels of the copy.
constexpr int kFewestPixels = 6;
constexpr int kMostPixels = 800;

// How much each pixel is lighter than all around it, or darker. It is 0 on lines and edges.
cv::Mat1b SpotContrast(const cv::Mat1b& shade) {
  cv::Mat1b ring(2 * kSpotRadius + 1, 2 * kSpotRadius + 1, 1);
  ring(cv::Rect(1, 1, ring.cols - 2, ring.rows - 2)) = 0;
  cv::Mat1b lightest;
  cv::Mat1b darkest;
  cv::dilate(shade, lightest, ring);
  cv::erode(shade, darkest, ring);
  return (shade - lightest) | (darkest - shade);
}

// See RepeatOnLattice. A part counts as repeated only by one within that ratio of its area. Empty
// if the sample holds no two whole parts a step apart.
std::optional<bool> PartsRepeat(const cv::Mat1b& parts, const cv::Mat1b& usable,
                                const std::vector<cv::Vec2d>& lattice, double most_area_ratio) {
  // In the sizes of parts. Hand-laid bonds stay under 0.1.
  constexpr double kMostMiss = 0.14;
  constexpr double kLeastShare = 0.7;
  cv::Mat1i labels;
  cv::Mat1i boxes;
  cv::Mat1d centres;
  const int count =
      cv::connectedComponentsWithStats(parts, labels, boxes, centres, 4, CV_32S, cv::CCL_SAUF);
  const cv::Vec2d scale = ScaleBetween(usable.size(), parts.size());
  const cv::Matx22d steps =
      cv::Matx22d::diag(scale) *
      cv::Matx22d(lattice[0][0], lattice[0][1], lattice[1][0], lattice[1][1]).inv();
  const auto is_whole = [&](cv::Rect box) {
    const auto is_known = [&](cv::Point at) {
      return at.inside({1, 1, parts.cols - 2, parts.rows - 2}) &&
             usable(static_cast<int>(at.y / scale[1]), static_cast<int>(at.x / scale[0])) != 0;
    };
    return std::ranges::all_of(
        std::array{box.tl(), box.br(), cv::Point(box.x, box.br().y), cv::Point(box.br().x, box.y)},
        is_known);
  };
  int tried = 0;
  int found = 0;
  for (int label = 1; label < count; ++label) {
    const cv::Rect box(boxes(label, 0), boxes(label, 1), boxes(label, 2), boxes(label, 3));
    for (const cv::Vec2d& cycles : {cv::Vec2d(1, 0), {-1, 0}, {0, 1}, {0, -1}}) {
      const cv::Vec2d step = steps * cycles;
      if (!is_whole(box) || !is_whole(box + cv::Point(cvRound(step[0]), cvRound(step[1]))))
        continue;
      const cv::Vec2d place = cv::Vec2d(centres[label]) + step;
      const int other = labels(cvRound(place[1]), cvRound(place[0]));
      const double size = std::sqrt(boxes(label, cv::CC_STAT_AREA));
      ++tried;
      if (other != 0 && cv::norm(cv::Vec2d(centres[other]) - place) <= kMostMiss * size &&
          boxes(other, cv::CC_STAT_AREA) <= most_area_ratio * size * size &&
          size * size <= most_area_ratio * boxes(other, cv::CC_STAT_AREA))
        ++found;
    }
  }
  return tried > 0 ? std::optional(found >= kLeastShare * tried) : std::nullopt;
}

}  // namespace

cv::Mat1b FindMarks(const Features& features, const cv::Mat1b& usable) {
  const Reduction reduction(features.size(), kLongestSide);
  if (reduction.factor() < 1 || ShortSide(reduction.size()) < kLongestSide / 4) return {};
  cv::Mat1b shade;
  cv::cvtColor(reduction.Mean(features), shade, cv::COLOR_RGBA2GRAY);
  cv::Mat1b contrast = SpotContrast(shade);
  contrast.setTo(0, reduction.Mean(usable) < 255);
  std::vector<uint8_t> sorted(contrast.begin(), contrast.end());
  std::ranges::nth_element(sorted, sorted.begin() + kFewestPixels, std::greater());
  const int strongest = sorted[kFewestPixels];
  const int threshold = strongest * 2 / 5;
  const int spots = cv::countNonZero(contrast > threshold);
  const int lower = threshold * 2 / 3;
  const int faint = cv::countNonZero(contrast > lower);
  if (strongest < kLeastContrast || faint > kMostFaintRatio * spots || spots > kMostPixels)
    return {};
  cv::Mat1b marks;
  cv::dilate(contrast > threshold, marks, cv::Mat1b(7, 7, 1));
  return marks;
}

bool RepeatOnLattice(const cv::Mat1b& parts, const cv::Mat1b& usable,
                     const std::vector<cv::Vec2d>& lattice) {
  return PartsRepeat(parts, usable, lattice, INFINITY).value_or(true);
}

std::optional<Pattern> FindLatticeOfParts(const cv::Mat1b& parts, const cv::Mat1b& usable,
                                          Canvas& tiling, Runner& runner) {
  cv::Mat1b grey;
  cv::resize(parts, grey, usable.size(), 0, 0, cv::INTER_LINEAR_EXACT);
  Features picture;
  cv::cvtColor(grey, picture, cv::COLOR_GRAY2RGBA);
  Canvas fitted = tiling;
  Pattern pattern = FindPattern(picture, usable, fitted, runner);
  if (pattern.lattice.empty() ||
      !PartsRepeat(parts, usable, pattern.lattice, INFINITY).value_or(false))
    return std::nullopt;
  // Two periods may match better than one, if a column of parts is trimmed.
  for (int i = 0; i < 2; ++i) {
    Pattern finer = pattern;
    finer.lattice[i] *= 2;
    if (!PartsRepeat(parts, usable, finer.lattice, /*most_area_ratio=*/1.5).value_or(false))
      continue;
    for (Lines& lines : finer.lines) {
      if (std::abs(lines.normal.dot(pattern.lattice[i])) * lines.period > 0.99) lines.period /= 2;
    }
    finer.deformation.release();
    const Reduction reduction(usable.size(), kLongestSide);
    AlignPattern(FindStructure(picture, usable, reduction), reduction, fitted, finer);
    if (!finer.lattice.empty()) pattern = finer;
  }
  tiling = fitted;
  return pattern;
}

}  // namespace texsynth
