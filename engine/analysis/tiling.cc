#include "engine/analysis/tiling.h"

#include <vector>

namespace texsynth {
namespace {

// Sprites have too few pixels to be sure by, and are nearly always drawn to tile.
constexpr int kLargestSprite = 64;

// How unlike pairs of rows or columns are, over a few pixels: in their grain, and in their tone.
struct Unlikeness {
  // The first and the last; each with its true neighbour; and each with strangers.
  cv::Vec2d wrap;
  cv::Vec2d neighbours;
  cv::Vec2d strangers;
  bool is_sprite = false;
};

Unlikeness Measure(const Features& features, const cv::Mat1b& known, int axis) {
  constexpr int kSpan = 3;
  const int count = axis == 0 ? features.cols : features.rows;
  const int length = axis == 0 ? features.rows : features.cols;
  const auto at = [&](int line, int i) {
    return axis == 0 ? cv::Point(Wrap(line, count), i) : cv::Point(i, Wrap(line, count));
  };
  const auto between = [&](int a, int b) {
    std::vector<cv::Vec4d> sums(1);
    cv::Vec2d unlikeness;
    for (int i = 0; i < length; ++i) {
      // All pairs leave out the same places, so that their sums compare.
      const auto hidden = [&](int line) { return known(at(line, i)) == 0; };
      if (!known.empty() && (hidden(0) || hidden(-1) || hidden(a) || hidden(b))) continue;
      sums.push_back(sums.back() + static_cast<cv::Vec4d>(features(at(a, i))) -
                     static_cast<cv::Vec4d>(features(at(b, i))));
      if (sums.size() <= size_t{2} * kSpan) continue;
      const cv::Vec4d* last = &sums.back();
      const cv::Vec4d tone = *last - last[-kSpan];
      const cv::Vec4d grain = tone - (last[-kSpan] - last[ptrdiff_t{-2} * kSpan]);
      unlikeness += cv::Vec2d(grain.dot(grain), tone.dot(tone));
    }
    return unlikeness;
  };
  Unlikeness result{.wrap = between(0, -1),
                    .neighbours = (between(0, 1) + between(-1, -2)) / 2,
                    .is_sprite = count <= kLargestSprite};
  for (const int apart : {3, 5, 8, 13, 21}) {
    result.strangers += (between(0, -1 - apart) + between(apart, -1)) / 10;
  }
  return result;
}

Wrapping Judge(const Unlikeness& of) {
  const auto within = [&](double grain, double tone, const cv::Vec2d& other) {
    return of.wrap[0] <= grain * other[0] && of.wrap[1] <= tone * other[1];
  };
  // Resizing and compressing a tile leave a faint step, far smaller than that between strangers.
  if (of.strangers[1] > 0 && within(0.75, 0.42, of.strangers) && within(6, 6, of.neighbours))
    return Wrapping::kSeamless;
  if (!within(1.6, 1.6, of.neighbours)) return Wrapping::kBroken;
  // Only edges that really meet share their grain.
  return of.strangers[1] > 0 && within(0.85, 0.7, of.strangers) ? Wrapping::kSeamless
                                                                : Wrapping::kUnclear;
}

// What was made to tile one way was likely made to tile both.
std::array<Wrapping, 2> Together(std::array<Wrapping, 2> axes) {
  for (int axis = 0; axis < 2; ++axis) {
    if (axes[axis] == Wrapping::kUnclear && axes[1 - axis] == Wrapping::kSeamless)
      axes[axis] = Wrapping::kSeamless;
  }
  return axes;
}

}  // namespace

std::array<Wrapping, 2> JudgeWrapping(const Features& features, const cv::Mat1b& known) {
  return Together({Judge(Measure(features, known, 0)), Judge(Measure(features, known, 1))});
}

Canvas FindTiling(const Features& features) {
  const auto judge = [&](int axis) {
    const Unlikeness of = Measure(features, {}, axis);
    if (!of.is_sprite) return Judge(of);
    return of.wrap[1] <= 1.1 * of.strangers[1] ? Wrapping::kSeamless : Wrapping::kBroken;
  };
  const auto [across, down] = Together({judge(0), judge(1)});
  return {features.size(), across == Wrapping::kSeamless, down == Wrapping::kSeamless};
}

}  // namespace texsynth
