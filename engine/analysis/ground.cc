#include "engine/analysis/ground.h"

#include <algorithm>
#include <opencv2/imgproc.hpp>
#include <vector>

#include "engine/image/quantile.h"
#include "engine/image/statistics.h"
#include "engine/network/prediction.h"

namespace texsynth {
namespace {

// Grain does not count.
cv::Mat Smoothed(const cv::Mat& image) {
  cv::Mat smooth;
  cv::blur(image, smooth, {3, 3});
  return smooth;
}

}  // namespace

cv::Mat1b OpenGround(const cv::Mat1b& stones, const cv::Mat1b& usable) {
  cv::Mat1b ground;
  cv::erode(~stones & usable, ground, cv::Mat1b(7, 7, 1));
  return ground;
}

double GroundVariation(const Features& color, const cv::Mat2f& slopes, const cv::Mat1b& stones,
                       const cv::Mat1b& usable) {
  const cv::Mat1b ground = OpenGround(stones, usable);
  cv::Mat brightness;
  cv::cvtColor(Smoothed(color), brightness, cv::COLOR_RGBA2GRAY);
  cv::Scalar mean;
  cv::Scalar deviation;
  MeanAndDeviation(brightness, mean, deviation, ground);
  const double contrast = std::abs(cv::mean(brightness, stones)[0] - mean[0]);
  if (contrast > deviation[0] || slopes.empty()) return deviation[0] / (contrast + 1);
  cv::Mat1b steepness(slopes.size());
  std::transform(slopes.begin(), slopes.end(), steepness[0], [](const cv::Vec2f& slope) {
    return cv::saturate_cast<uint8_t>(64 * (std::abs(slope[0]) + std::abs(slope[1])));
  });
  return cv::mean(steepness, ground)[0] / (cv::mean(steepness, usable)[0] + 1e-3);
}

cv::Mat1b LikeGround(const Features& color, const cv::Mat1b& ground) {
  // A colour is unlike the ground beyond this many median deviations. They are not the mean ones,
  // since what was taken for ground holds the objects that were missed.
  constexpr int kDeviations = 5;
  constexpr int kLeastDeviation = 4;
  const Features smooth = Smoothed(color);
  const size_t total = smooth.total();
  cv::Mat1b evidence(color.size(), 255);
  if (cv::countNonZero(ground) == 0) return evidence;
  for (const cv::Vec4i& axis : {cv::Vec4i(1, 2, 1, 0), {2, 0, -2, 0}, {-1, 2, -1, 0}}) {
    const auto value = [&](size_t i) { return axis.dot(smooth[0][i]); };
    std::vector<int> values;
    for (size_t i = 0; i < total; ++i) {
      if (ground[0][i] != 0) values.push_back(value(i));
    }
    const int median = Quantile(values, 0.5);
    for (int& one : values) one = std::abs(one - median);
    const int limit = kDeviations * std::max(Quantile(values, 0.5), kLeastDeviation);
    for (size_t i = 0; i < total; ++i) {
      const int like = 255 - (255 - Prediction::kEven) * std::abs(value(i) - median) / limit;
      evidence[0][i] = std::min(evidence[0][i], cv::saturate_cast<uint8_t>(like));
    }
  }
  return evidence;
}

}  // namespace texsynth
