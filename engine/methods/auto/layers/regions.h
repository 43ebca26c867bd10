// Plans roughly where on the canvas each layer goes. border.h then finds the exact outlines.
#pragma once

#include <opencv2/core/mat.hpp>
#include <optional>
#include <vector>

#include "engine/image/geometry.h"
#include "engine/runtime/random.h"

namespace texsynth {

// Fractal noise that prefers no direction, with a mean of 0 and a deviation of 1. Immutable.
class Noise {
 public:
  // It tiles at `size`, and its largest blobs are about `blob` pixels wide.
  Noise(cv::Size size, double blob, Random random);

  // The values along row `y`.
  void Row(int y, std::vector<float>& values) const;

  // On a coarse grid, whose first node is the first pixel.
  cv::Mat1f& grid() { return grid_; }

 private:
  cv::Size size_;
  cv::Mat1f grid_;
};

// Divides a canvas into blobs: an index below `count` for each pixel, each on about the same area.
// With `own` noise for a later variant, they still follow the `shared` one near edges that tile.
cv::Mat1b DrawRegions(const Canvas& canvas, int count, double blob, Random shared,
                      std::optional<Random> own);

}  // namespace texsynth
