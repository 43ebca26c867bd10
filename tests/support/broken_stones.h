// Counts the stones of a drawn pavement that a job has cut.
#pragma once

#include <opencv2/imgproc.hpp>
#include <vector>

namespace texsynth {

// The share of the stones' area, among those that the edge does not cut, that lies in stones which
// hold parts of two, or have a deep dent.
inline double BrokenShare(const cv::Mat1w& stones) {
  cv::Mat1i labels;
  cv::Mat1i stats;
  cv::Mat centres;
  const int count = cv::connectedComponentsWithStats(stones != 0, labels, stats, centres, 4);
  double broken = 0;
  double total = 0;
  for (int label = 1; label < count; ++label) {
    const cv::Rect box(stats(label, 0), stats(label, 1), stats(label, 2), stats(label, 3));
    if ((box & cv::Rect(1, 1, stones.cols - 2, stones.rows - 2)) != box) continue;
    const cv::Mat1b own = labels(box) == label;
    const int area = stats(label, cv::CC_STAT_AREA);
    std::vector<cv::Point> pixels;
    std::vector<cv::Point> hull;
    cv::findNonZero(own, pixels);
    cv::convexHull(pixels, hull);
    const int same =
        cv::countNonZero((stones(box) == stones(box)(pixels[pixels.size() / 2])) & own);
    total += area;
    if (same < 0.98 * area || area < 0.93 * cv::contourArea(hull)) broken += area;
  }
  return broken / total;
}

}  // namespace texsynth
