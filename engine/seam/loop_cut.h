// The cheapest closed cut around the middle of a patch: how much of it to paste over a canvas.
#pragma once

#include <array>
#include <cstdint>
#include <opencv2/core/mat.hpp>

namespace texsynth {

// The cut runs between pixels, clockwise round `core`. Within each side it may move sideways
// freely but never back, which lets dynamic programming find it in one sweep where a general
// minimum cut would need a flow. Values inside the core are not read, but for its outermost pixels.
struct LoopProblem {
  // Cutting between two pixels costs the larger of their errors.
  cv::Mat1w error;
  // What it costs to leave a pixel outside the cut, such as an old seam that then stays. May be
  // negative.
  cv::Mat1i unary_cost;
  // This rectangle is always inside the cut, and must not be empty.
  cv::Rect core;
  // Top, right, bottom, left: cutting along that edge of the patch is free, as nothing lies beyond.
  std::array<bool, 4> open = {};
};

struct LoopCut {
  // 255 inside the cut.
  cv::Mat1b inside;
  int64_t cost = 0;
};

// Returns the cheapest of the cuts that pass the core's top left corner at one fixed height. That
// height is the best one for the cut along the left side alone.
LoopCut CutLoop(const LoopProblem& problem);

// A close lower bound on CutLoop's cost, in less time: the ends of the cut need not meet.
int64_t LoopCostBound(const LoopProblem& problem);

}  // namespace texsynth
