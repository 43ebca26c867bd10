#include "engine/check/landmarks.h"

#include <algorithm>
#include <cmath>
#include <opencv2/core.hpp>

#include "engine/check/fault_map.h"
#include "engine/image/statistics.h"

namespace texsynth {

LandmarkCheck::LandmarkCheck(const ReducedSample& sample, cv::Size tile)
    : severities_(sample.size(), 0) {
  // Spots and blotches are sought in squares of these shares of a tile. Either is a fault if it is
  // this many deviations from the mean, plus these levels.
  constexpr double kSides[] = {1.0 / 16, 1.0 / 4};
  constexpr double kDeviations = 5;
  constexpr double kLeastVisibleTone = 6;
  std::vector<cv::Mat1b> channels;
  cv::split(sample.features, channels);
  for (const double side : kSides) {
    const int radius = cvRound(side * ShortSide(tile) / sample.factor / 2);
    for (const cv::Mat1b& channel : channels) {
      const cv::Mat1b local = LocalMean(channel, sample.usable, radius);
      cv::Scalar mean;
      cv::Scalar deviation;
      MeanAndDeviation(local, mean, deviation, sample.usable);
      const double limit = kDeviations * deviation[0] + kLeastVisibleTone;
      std::transform(local[0], local[0] + local.total(), severities_[0], severities_[0],
                     [&](uint8_t tone, uint8_t before) {
                       return std::max(before, Severity(std::abs(tone - mean[0]) / limit));
                     });
    }
  }
}

}  // namespace texsynth
