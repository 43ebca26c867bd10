#include "engine/photo/flecks.h"

#include <algorithm>
#include <opencv2/imgproc.hpp>

#include "engine/image/probes.h"
#include "engine/image/quantile.h"
#include "engine/network/prediction.h"

namespace texsynth {
namespace {

// A level of Prediction::Sun, and the multiple of its usual spread that the level must reach too.
// Moss and sunlit pebbles look a little like sun all over.
struct Level {
  float least;
  float spreads;
};
constexpr Level kSurely = {0.1F, 8};
constexpr Level kProbably = {0.05F, 4.5F};
// Leaves let the sun through in many places, while a pale stain or a leaf is alone.
constexpr int kFewestFlecks = 8;
constexpr int kSmallestFleck = 12;
// The share of the surface that may be left out.
constexpr double kMostShare = 0.35;
constexpr int kShortestSide = 64;

int CountFlecks(const cv::Mat1b& mask) {
  cv::Mat1i labels;
  cv::Mat1i stats;
  cv::Mat1d centres;
  cv::connectedComponentsWithStats(mask, labels, stats, centres, 8, CV_32S, cv::CCL_SAUF);
  int count = 0;
  for (int label = 1; label < stats.rows; ++label)
    count += stats(label, cv::CC_STAT_AREA) >= kSmallestFleck ? 1 : 0;
  return count;
}

}  // namespace

cv::Mat1b FindFlecks(const Features& picture, const cv::Mat1b& usable, Runner& runner) {
  const int area = cv::countNonZero(usable);
  if (ShortSide(picture.size()) < kShortestSide || area == 0) return {};
  const cv::Mat1f sun = Prediction({{picture.size()}, picture, usable}, runner).Sun();
  std::vector<float> values;
  for (const cv::Point at : Probes(sun.size(), usable)) values.push_back(sun(at));
  const float usual = Quantile(values, 0.5);
  for (float& value : values) value = std::abs(value - usual);
  const float spread = Quantile(values, 0.5);
  const auto over = [&](Level level) -> cv::Mat1b {
    return (sun > usual + std::max(level.least, level.spreads * spread)) & usable;
  };
  if (CountFlecks(over(kSurely)) < kFewestFlecks) return {};
  cv::Mat1b flecks;
  cv::dilate(over(kProbably), flecks, cv::Mat1b(9, 9, 1));
  flecks &= usable;
  return cv::countNonZero(flecks) > kMostShare * area ? cv::Mat1b() : flecks;
}

}  // namespace texsynth
