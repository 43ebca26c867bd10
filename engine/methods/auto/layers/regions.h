// Plans roughly where on the canvas each layer goes. border.h then finds the exact outlines.
#pragma once

#include <opencv2/core/mat.hpp>
#include <vector>

#include "engine/image/geometry.h"
#include "engine/runtime/random.h"

namespace texsynth {

// Fractal noise that prefers no direction, with a mean of 0 and a deviation of 1. Immutable.
class Noise {
 public:
  // It wraps round `size`, and its largest blobs are about `blob` pixels wide.
  Noise(cv::Size size, double blob, Random random);

  // The values along row `y`.
  void Row(int y, std::vector<float>& values) const;

  // On a coarse grid, whose first node is the first pixel.
  cv::Mat1f& grid() { return grid_; }

 private:
  cv::Size size_;
  cv::Mat1f grid_;
};

// Shares a canvas out in blobs, so that each of some layers gets about the same area.
class Regions {
 public:
  Regions(const Canvas& canvas, int count, double blob)
      : canvas_(canvas), count_(count), blob_(blob) {}

  // An index below `count` for each pixel. Later calls agree with the first near the edges that
  // tile.
  cv::Mat1b Draw(Random random);

 private:
  Canvas canvas_;
  int count_;
  double blob_;
  std::vector<Noise> first_;
};

}  // namespace texsynth
