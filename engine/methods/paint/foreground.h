// Foreground, background and the distances between them.
#pragma once

#include <array>
#include <cstdint>

#include "engine/analysis/sample.h"
#include "engine/image/source_map.h"

namespace texsynth {

// 255 where `image` has that `alpha` or more.
cv::Mat1b AtLeastAsOpaque(const Features& image, int alpha);

// 255 where the sample is usable and at least half opaque.
cv::Mat1b SampleForeground(const Sample& sample);

// 255 where the painting is at least half opaque; if all of it is, where it is not plain white.
cv::Mat1b PaintingForeground(const Features& painting);

// The paper's Dmax, in steps, and Tmax.
inline constexpr int kFarthestBoundary = 20;
inline constexpr int kBoundaryDirections = 3;

// The steps from a pixel to the next background pixel, in each of 8 directions.
using BoundaryDistances = std::array<uint8_t, 8>;

// Counts no further than `limit`, which is also the answer where the canvas ends first.
BoundaryDistances MeasureBoundary(const cv::Mat1b& foreground, const Canvas& canvas,
                                  cv::Point point, int limit);

// The directions in which a canvas pixel is nearest the boundary: the paper's set S.
class NearBoundary {
 public:
  NearBoundary() = default;
  explicit NearBoundary(const BoundaryDistances& distances);

  bool empty() const { return count_ == 0; }

  // The mean over those directions of (difference / Dmax)^2; 0 if there are none.
  double Mismatch(const BoundaryDistances& candidate) const;

 private:
  int count_ = 0;
  std::array<int, kBoundaryDirections> directions_ = {};
  BoundaryDistances distances_ = {};
};

}  // namespace texsynth
