// Foreground, background and the distances between them.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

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

// Stores the background as bits along rows, columns and both diagonals, so that one word gives the
// distance to it in each direction. Measure is thread-safe.
class BoundaryMap {
 public:
  // Measure counts no further than `limit`, at most 56, which is also its answer where the canvas
  // ends first.
  static absl::StatusOr<BoundaryMap> Create(const cv::Mat1b& foreground, const Canvas& canvas,
                                            int limit, const Context& context);
  BoundaryMap() = default;

  // Turns foreground into background, or the reverse.
  void Flip(cv::Point point);
  BoundaryDistances Measure(cv::Point point) const;

 private:
  // The bits of a pixel, one for each axis.
  std::array<size_t, 4> BitsOf(cv::Point point) const;

  Canvas canvas_;
  int limit_ = 0;
  // The canvas and `limit_` around it, where it repeats if it tiles.
  cv::Size padded_;
  std::vector<uint8_t> bits_;
};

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
