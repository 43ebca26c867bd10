// Finds the grid of pixel art that was saved enlarged, with each texel a square block of pixels.
#pragma once

#include <opencv2/core/mat.hpp>
#include <optional>

namespace texsynth {

struct TexelGrid {
  // The side of a block in pixels; at least 2.
  int block = 0;
  // The corner of the first whole block.
  cv::Point offset;
  // The share of the lines between blocks at which some colour changes.
  double density = 0;
};

// The coarsest grid whose blocks each have exactly one colour in `pixels`, which may have any
// depth. Pixels that are not `usable` do not count. Empty if there is no such grid, or if the
// picture has too few edges to show one. A photograph is refused within its first few pixels.
std::optional<TexelGrid> FindTexelGrid(const cv::Mat& pixels, const cv::Mat1b& usable);

}  // namespace texsynth
