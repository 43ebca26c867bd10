#include "engine/analysis/tiling.h"

#include <algorithm>
#include <opencv2/core.hpp>
#include <vector>

#include "engine/analysis/pattern.h"
#include "engine/image/rgba.h"

namespace texsynth {
namespace {

// Sprites have too few pixels for a reliable test, and are nearly always drawn to tile.
constexpr int kLargestSprite = 64;

// The squared difference between two lines of pixels, in their fine detail and in their tone.
struct Difference {
  double grain = 0;
  double tone = 0;

  bool Within(double grain_ratio, double tone_ratio, const Difference& other) const {
    return grain <= grain_ratio * other.grain && tone <= tone_ratio * other.tone;
  }
};

Difference Mean(const std::vector<Difference>& all) {
  Difference mean;
  for (const Difference& one : all) {
    mean.grain += one.grain / static_cast<double>(all.size());
    mean.tone += one.tone / static_cast<double>(all.size());
  }
  return mean;
}

// The grain and the tone that are each at `rank` in rising order.
Difference Ranked(std::vector<Difference> all, size_t rank) {
  std::ranges::sort(all, {}, &Difference::grain);
  const double grain = all[rank].grain;
  std::ranges::sort(all, {}, &Difference::tone);
  return {grain, all[rank].tone};
}

// Compares the columns of a picture if `axis` is 0, and its rows if it is 1. Line 0 is the first
// and line -1 the last.
class Edges {
 public:
  Edges(const Features& features, const cv::Mat1b& known, int axis)
      : features_(features),
        known_(known),
        axis_(axis),
        count_(axis == 0 ? features.cols : features.rows) {}

  int count() const { return count_; }

  Difference Between(int a, int b) const {
    constexpr ptrdiff_t kSpan = 3;
    std::vector<cv::Vec4d> sums(1);
    Difference difference;
    for (int i = 0; i < (axis_ == 0 ? features_.rows : features_.cols); ++i) {
      // All pairs leave out the places that the edges lack, so that their sums are comparable.
      const auto hidden = [&](int line) { return known_(At(line, i)) == 0; };
      if (!known_.empty() && (hidden(0) || hidden(-1) || hidden(a) || hidden(b))) continue;
      sums.push_back(sums.back() + static_cast<cv::Vec4d>(features_(At(a, i))) -
                     static_cast<cv::Vec4d>(features_(At(b, i))));
      if (std::ssize(sums) <= 2 * kSpan) continue;
      const cv::Vec4d* last = &sums.back();
      const cv::Vec4d tone = *last - last[-kSpan];
      const cv::Vec4d grain = tone - (last[-kSpan] - last[-2 * kSpan]);
      difference.grain += grain.dot(grain);
      difference.tone += tone.dot(tone);
    }
    return difference;
  }

  Difference AcrossWrap() const { return Between(0, -1); }

  // Lines that really are `gap` apart, starting `inset` from either edge.
  Difference Apart(int gap, int inset = 0) const {
    return Mean({Between(inset, inset + gap), Between(-1 - inset, -1 - inset - gap)});
  }

  // Each edge against lines that lie some multiples of `step` from the opposite edge.
  std::vector<Difference> Unrelated(double step) const {
    std::vector<Difference> all;
    for (const int steps : {3, 5, 8, 13, 21}) {
      const int apart = cvRound(steps * step);
      all.insert(all.end(), {Between(0, -1 - apart), Between(apart, -1)});
    }
    return all;
  }

 private:
  cv::Point At(int line, int i) const {
    return axis_ == 0 ? cv::Point(Wrap(line, count_), i) : cv::Point(i, Wrap(line, count_));
  }

  const Features& features_;
  const cv::Mat1b& known_;
  int axis_;
  int count_;
};

bool HidesAnEdge(const cv::Mat1b& known, int axis) {
  if (known.empty()) return false;
  const cv::Mat1b both = axis == 0 ? known.col(0) & known.col(known.cols - 1)
                                   : known.row(0) & known.row(known.rows - 1);
  return cv::countNonZero(both) == 0;
}

struct Verdict {
  Wrapping wrapping = Wrapping::kBroken;
  // The edges share detail that no other pair of lines does, so they really are neighbours.
  bool is_certain = false;
};

Verdict Judge(const Edges& edges) {
  const Difference wrap = edges.AcrossWrap();
  const Difference adjacent = edges.Apart(1);
  const std::vector<Difference> pairs = edges.Unrelated(1);
  const Difference unrelated = Mean(pairs);
  const Difference closest = Ranked(pairs, 0);
  const bool is_certain = closest.tone > 0 && wrap.Within(0.9, 0.9, closest);
  // Resizing and compressing a tile leave a faint step, far less than between unrelated lines.
  if (unrelated.tone > 0 && wrap.Within(0.75, 0.42, unrelated) && wrap.Within(6, 6, adjacent))
    return {Wrapping::kSeamless, is_certain};
  if (!wrap.Within(1.6, 1.6, adjacent)) return {};
  const bool shares_grain = unrelated.tone > 0 && wrap.Within(0.85, 0.7, unrelated);
  return {shares_grain ? Wrapping::kSeamless : Wrapping::kUnclear, is_certain};
}

// For each axis, whether the picture ends in the middle of a period of its pattern.
std::array<bool, 2> CutsPeriods(const Features& features, const cv::Mat1b& known) {
  // The error of a measured period, summed across the picture.
  constexpr double kToleranceCycles = 0.06;
  constexpr double kTolerancePixels = 1.5;
  // The spacing of lines is measured less exactly than a lattice, and real courses vary.
  constexpr double kLineSpacingError = 0.006;
  struct SerialRunner : Runner {
    void For(int count, absl::FunctionRef<void(int)> task) override {
      for (int i = 0; i < count; ++i) task(i);
    }
  } runner;
  Canvas open{features.size()};
  const Pattern pattern =
      FindPattern(features, known.empty() ? cv::Mat1b(open.size, 255) : known, open, runner);
  std::vector<cv::Vec2d> frequencies = pattern.lattice;
  for (const Lines& lines : pattern.lines) {
    if (pattern.lattice.empty() && lines.period > 0)
      frequencies.push_back(lines.normal / lines.period);
  }
  // The periods of a pattern that had to be straightened are counted less exactly.
  const double least_cycles = kToleranceCycles * (pattern.deformation.empty() ? 1 : 3);
  const auto cuts = [&](int axis, int length) {
    const double pixels =
        std::max(kTolerancePixels, pattern.lattice.empty() ? kLineSpacingError * length : 0);
    return std::ranges::any_of(frequencies, [&](const cv::Vec2d& frequency) {
      const double cycles = frequency[axis] * length;
      return std::abs(cycles - std::round(cycles)) >
             std::max(least_cycles, pixels * cv::norm(frequency));
    });
  };
  return {cuts(0, features.cols), cuts(1, features.rows)};
}

// Settles the doubtful verdicts, by the pattern and by the other axis.
std::array<Wrapping, 2> Settle(std::array<Verdict, 2> axes, absl::FunctionRef<Features()> features,
                               const cv::Mat1b& known) {
  const auto is_seamless = [&](int axis) { return axes[axis].wrapping == Wrapping::kSeamless; };
  const auto is_doubtful = [&](int axis) {
    return axes[axis].wrapping != Wrapping::kBroken && !axes[axis].is_certain;
  };
  if ((is_seamless(0) || is_seamless(1)) && (is_doubtful(0) || is_doubtful(1))) {
    const std::array<bool, 2> cuts = CutsPeriods(features(), known);
    for (const int axis : {0, 1}) {
      if (cuts[axis] && is_doubtful(axis)) axes[axis] = {};
    }
  }
  // A picture that was made to tile one way was probably made to tile both ways.
  const auto settled = [&](int axis) {
    return axes[axis].wrapping == Wrapping::kUnclear && is_seamless(1 - axis) ? Wrapping::kSeamless
                                                                              : axes[axis].wrapping;
  };
  return {settled(0), settled(1)};
}

// The step across the edges of one axis.
struct Seam {
  // The least distance at which lines differ as much as the edges do; 0 if that is too far.
  int width = 0;
  // The difference in tone across the edges, relative to that between distant lines.
  double relative_step = INFINITY;
  // The step is clearly larger than any between adjacent lines near the edges.
  bool stands_out = false;
};

Seam MeasureSeam(const Edges& edges) {
  constexpr int kWidthsPerSide = 64;
  // This takes in two boundaries of a JPEG's blocks, where steps are larger.
  constexpr int kComparedSteps = 16;
  // Enlarging without wrapping flattens the lines nearest the edges, so others are compared too.
  constexpr int kInset = 4;
  const double unit = 1.0 * edges.count() / kWidthsPerSide;
  const Difference wrap = edges.AcrossWrap();
  const Difference distant = Ranked(edges.Unrelated(unit), 2);
  Seam seam;
  for (int gap = 1; gap <= std::max(unit, 4.0) && seam.width == 0; gap += 1 + gap / 4) {
    if (std::max(edges.Apart(gap).tone, edges.Apart(gap, kInset).tone) >= wrap.tone)
      seam.width = gap;
  }
  if (seam.width > 0 && distant.tone > 0 && wrap.grain <= 1.4 * distant.grain)
    seam.relative_step = wrap.tone / distant.tone;
  seam.stands_out = true;
  for (int inset = 0; inset < kComparedSteps; ++inset)
    seam.stands_out = seam.stands_out && wrap.tone > 2 * edges.Apart(1, inset).tone;
  return seam;
}

}  // namespace

std::array<Wrapping, 2> JudgeWrapping(const Features& features, const cv::Mat1b& known) {
  const auto judge = [&](int axis) {
    return HidesAnEdge(known, axis) ? Verdict{Wrapping::kUnclear} : Judge({features, known, axis});
  };
  std::array<Wrapping, 2> axes = Settle(
      {judge(0), judge(1)}, [&] { return features; }, known);
  for (const int axis : {0, 1}) {
    if (HidesAnEdge(known, axis)) axes[axis] = Wrapping::kUnclear;
  }
  return axes;
}

std::array<Wrapping, 2> JudgeWrappingOfPixels(const cv::Mat& pixels) {
  // Judge looks no further from an edge than this.
  constexpr int kRim = 32;
  if (ShortSide(pixels.size()) <= 2 * kRim) return JudgeWrapping(ToRgba(pixels));
  std::array<cv::Mat, 2> rims;
  cv::hconcat(pixels.colRange(0, kRim), pixels.colRange(pixels.cols - kRim, pixels.cols), rims[0]);
  cv::vconcat(pixels.rowRange(0, kRim), pixels.rowRange(pixels.rows - kRim, pixels.rows), rims[1]);
  const cv::Mat1b all;
  const auto judge = [&](int axis) { return Judge({ToRgba(rims[axis]), all, axis}); };
  return Settle(
      {judge(0), judge(1)}, [&] { return ToRgba(pixels); }, all);
}

Canvas FindTiling(const Features& features, const cv::Mat1b& usable) {
  const cv::Mat1b all;
  const auto judge = [&](int axis) -> Verdict {
    if (HidesAnEdge(usable, axis)) return {};
    const Edges edges(features, all, axis);
    if (edges.count() > kLargestSprite) return Judge(edges);
    if (edges.AcrossWrap().tone > 1.1 * Mean(edges.Unrelated(1)).tone) return {};
    return {Wrapping::kSeamless, /*is_certain=*/true};
  };
  const auto [across, down] = Settle(
      {judge(0), judge(1)}, [&] { return features; }, usable);
  return {features.size(), across == Wrapping::kSeamless, down == Wrapping::kSeamless};
}

cv::Size MeasureFaintSeams(const Features& features, const cv::Mat1b& known) {
  // Limits on Seam::relative_step. A tile that was resized or trimmed has a seam on both axes, so
  // each axis supports the other.
  constexpr double kMaxStepAlone = 0.3;
  constexpr double kMaxStepOfBetter = 0.7;
  constexpr double kMaxStepOfWorse = 1;
  if (ShortSide(features.size()) <= kLargestSprite) return {};
  const std::array<Wrapping, 2> wrapping = JudgeWrapping(features, known);
  std::array<Seam, 2> seams;
  for (const int axis : {0, 1}) {
    if (!HidesAnEdge(known, axis)) seams[axis] = MeasureSeam({features, known, axis});
    if (wrapping[axis] != Wrapping::kSeamless) continue;
    seams[axis].relative_step = 0;
    if (!seams[axis].stands_out) seams[axis].width = 0;
  }
  const auto [better, worse] = std::minmax(seams[0].relative_step, seams[1].relative_step);
  const double limit =
      better <= kMaxStepOfBetter && worse <= kMaxStepOfWorse ? kMaxStepOfWorse : kMaxStepAlone;
  const auto width = [&](int axis) {
    return seams[axis].relative_step <= limit ? seams[axis].width : 0;
  };
  if (width(0) == 0 && width(1) == 0) return {};
  // Blending cannot hide a brick that is too short.
  const std::array<bool, 2> cuts = CutsPeriods(features, known);
  return {cuts[0] ? 0 : width(0), cuts[1] ? 0 : width(1)};
}

}  // namespace texsynth
