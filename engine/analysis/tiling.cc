#include "engine/analysis/tiling.h"

#include <vector>

namespace texsynth {
namespace {

// How unlike two rows of pixels are, over a few pixels: in their grain, and in their tone.
cv::Vec2d Unlikeness(const Features& a, const Features& b) {
  constexpr int kSpan = 3;
  std::vector<cv::Vec4d> sums(a.total() + 1);
  cv::Vec2d unlikeness;
  for (int i = 1; i < std::ssize(sums); ++i) {
    for (int c = 0; c < 4; ++c) sums[i][c] = sums[i - 1][c] + a(i - 1)[c] - b(i - 1)[c];
    if (i < 2 * kSpan) continue;
    const cv::Vec4d tone = sums[i] - sums[i - kSpan];
    const cv::Vec4d grain = tone - (sums[i - kSpan] - sums[i - 2 * kSpan]);
    unlikeness += cv::Vec2d(grain.dot(grain), tone.dot(tone));
  }
  return unlikeness;
}

enum class Wrapping { kBroken, kUnclear, kSeamless };

// Compares the first and last of `count` rows or columns, which `line` gives, with true neighbours
// and with strangers.
template <typename Line>
Wrapping Judge(int count, const Line& line) {
  const auto between = [&](int a, int b) {
    return Unlikeness(line(Wrap(a, count)), line(Wrap(b, count)));
  };
  const cv::Vec2d wrap = between(0, -1);
  const cv::Vec2d neighbours = (between(0, 1) + between(-1, -2)) / 2;
  cv::Vec2d strangers;
  for (const int apart : {3, 5, 8, 13, 21}) {
    strangers += (between(0, -1 - apart) + between(apart, -1)) / 10;
  }
  // Sprites have too few pixels to be sure by, and are nearly always drawn to tile.
  constexpr int kLargestSprite = 64;
  if (count <= kLargestSprite)
    return wrap[1] <= 1.1 * strangers[1] ? Wrapping::kSeamless : Wrapping::kBroken;
  if (wrap[0] > 1.6 * neighbours[0] || wrap[1] > 1.6 * neighbours[1]) return Wrapping::kBroken;
  // Two smooth edges are alike by chance. Only edges that really meet share their grain.
  return wrap[0] < 0.85 * strangers[0] && wrap[1] < 0.7 * strangers[1] ? Wrapping::kSeamless
                                                                       : Wrapping::kUnclear;
}

}  // namespace

Canvas FindTiling(const Features& features) {
  const Wrapping across = Judge(features.cols, [&](int x) { return features.col(x); });
  const Wrapping down = Judge(features.rows, [&](int y) { return features.row(y); });
  // What was made to tile one way was likely made to tile both.
  const bool any = across == Wrapping::kSeamless || down == Wrapping::kSeamless;
  return {features.size(), any && across != Wrapping::kBroken, any && down != Wrapping::kBroken};
}

}  // namespace texsynth
