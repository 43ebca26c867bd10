// Tells joints from stones, without knowing what either looks like.
#pragma once

#include <opencv2/core/mat.hpp>
#include <vector>

#include "engine/runtime/runner.h"

namespace texsynth {

// The connected parts of a mask, judged as stones.
struct Stones {
  // From 1; 0 outside the mask. Empty unless asked for.
  cv::Mat1i labels;
  // By label: the area in pixels, and how much it looks like one convex stone, from 0 to 1.
  std::vector<int> areas;
  std::vector<float> soundness;
  // Of the image's area: the share in sound stones, and the share in any.
  double sound_share = 0;
  double share = 0;
};

// The stones are where `jointness` is at most `threshold`.
Stones JudgeStones(const cv::Mat1b& jointness, int threshold, bool with_labels = false);

struct Joints {
  // Higher on joints and ground than on stones. Empty if nothing looks like stones.
  cv::Mat1b jointness;
  int threshold = 0;
  // Like `jointness`, but made to peak in the middle of a joint rather than to close every one.
  cv::Mat1b crests;
  // About the share of the stones' area that lies in convex ones.
  double confidence = 0;
};

// Tries ridge filters of both signs and plain thresholds on each of `planes`, and keeps what gives
// the most area in convex stones. A linear discriminant, trained on that result, then combines all
// the filters. The planes are of one size, a few hundred pixels a side.
Joints FindJoints(const std::vector<cv::Mat1b>& planes, const cv::Mat1b& usable, Runner& runner);

}  // namespace texsynth
