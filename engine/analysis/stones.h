// Numbers the parts of a mask, and judges how much each looks like one stone.
#pragma once

#include <opencv2/core/mat.hpp>
#include <vector>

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

// Numbers the 4-connected parts of `mask` from 1, in raster order, and returns their count plus
// one. It works on runs, which is quicker than cv::connectedComponents where parts are large.
int LabelParts(const cv::Mat1b& mask, cv::Mat1i& labels);

// The stones are where `jointness` is at most `threshold`.
Stones JudgeStones(const cv::Mat1b& jointness, int threshold, bool with_labels = false);

}  // namespace texsynth
