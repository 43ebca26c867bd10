// Separates joints from stones, with no prior model of either.
#pragma once

#include <opencv2/core/mat.hpp>
#include <vector>

#include "engine/runtime/runner.h"

namespace texsynth {

// The connected components of a mask, each scored as a stone.
struct Stones {
  // Labels start at 1, and are 0 outside the mask. Empty unless requested.
  cv::Mat1i labels;
  // By label: the area in pixels, and how much it looks like one convex stone, from 0 to 1.
  std::vector<int> areas;
  std::vector<float> convexity;
  // The fractions of the image that lie in convex stones, and in any stone.
  double convex_share = 0;
  double share = 0;
};

// The stones are where `jointness` is at most `threshold`.
Stones JudgeStones(const cv::Mat1b& jointness, int threshold, bool with_labels = false);

struct Joints {
  // Higher on joints and ground than on stones. Empty if nothing looks like stones.
  cv::Mat1b jointness;
  int threshold = 0;
  // Like `jointness`, but trained to peak on the centre line of a joint rather than to close every
  // joint.
  cv::Mat1b crests;
  // About the share of the stones' area that lies in convex ones.
  double confidence = 0;
};

// Tries ridge filters of both signs and plain thresholds on each of `planes`, and keeps what gives
// the most area in convex stones. A linear discriminant, trained on that result, then combines all
// the filters. The planes are of one size, a few hundred pixels a side.
Joints FindJoints(const std::vector<cv::Mat1b>& planes, const cv::Mat1b& usable, Runner& runner);

}  // namespace texsynth
