#include "engine/methods/paint/foreground.h"

#include <algorithm>
#include <opencv2/core.hpp>

namespace texsynth {

cv::Mat1b AtLeastAsOpaque(const Features& image, int alpha) {
  cv::Mat1b alphas;
  cv::extractChannel(image, alphas, 3);
  return alphas >= alpha;
}

cv::Mat1b SampleForeground(const Sample& sample) {
  return AtLeastAsOpaque(sample.features, 128) & sample.usable;
}

cv::Mat1b PaintingForeground(const Features& painting) {
  cv::Mat1b opaque = AtLeastAsOpaque(painting, 128);
  if (cv::countNonZero(opaque) < opaque.size().area()) return opaque;
  constexpr int kDarkestWhite = 240;  // Allows for JPEG noise.
  cv::Mat1b white;
  cv::inRange(painting, cv::Scalar(kDarkestWhite, kDarkestWhite, kDarkestWhite, 0),
              cv::Scalar::all(255), white);
  return ~white;
}

BoundaryDistances MeasureBoundary(const cv::Mat1b& foreground, const Canvas& canvas,
                                  cv::Point point, int limit) {
  constexpr int kSteps[8][2] = {{1, 0}, {0, 1},  {-1, 0},  {0, -1},
                                {1, 1}, {-1, 1}, {-1, -1}, {1, -1}};
  const bool clear_of_edges =
      point.inside({limit, limit, foreground.cols - 2 * limit, foreground.rows - 2 * limit});
  BoundaryDistances distances;
  for (int direction = 0; direction < 8; ++direction) {
    const cv::Point step(kSteps[direction][0], kSteps[direction][1]);
    int steps = 1;
    if (clear_of_edges) {
      const ptrdiff_t stride = step.y * static_cast<ptrdiff_t>(foreground.step[0]) + step.x;
      const uint8_t* here = &foreground(point);
      while (steps < limit && here[steps * stride] != 0) ++steps;
    } else {
      for (; steps < limit; ++steps) {
        cv::Point there = point + steps * step;
        if (canvas.Locate(there) && foreground(there) == 0) break;
      }
    }
    distances[direction] = steps;
  }
  return distances;
}

NearBoundary::NearBoundary(const BoundaryDistances& distances) : distances_(distances) {
  for (BoundaryDistances rest = distances; count_ < kBoundaryDirections;) {
    uint8_t* const nearest = std::min_element(rest.data(), rest.data() + rest.size());
    if (*nearest > kFarthestBoundary) break;
    directions_[count_++] = static_cast<int>(nearest - rest.data());
    *nearest = UINT8_MAX;
  }
}

double NearBoundary::Mismatch(const BoundaryDistances& candidate) const {
  if (count_ == 0) return 0;
  int sum = 0;
  for (int i = 0; i < count_; ++i) {
    const int difference = candidate[directions_[i]] - distances_[directions_[i]];
    sum += difference * difference;
  }
  return static_cast<double>(sum) / (count_ * kFarthestBoundary * kFarthestBoundary);
}

}  // namespace texsynth
