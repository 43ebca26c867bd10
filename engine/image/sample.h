// What methods see of the samples: one compact image to match on.
#pragma once

#include <opencv2/core/mat.hpp>
#include <vector>

namespace texsynth {

// Four 8-bit channels per pixel, compared by squared difference. For a lone image they are red,
// green, blue (all three equal for grey) and alpha (255 if it has none). For a material they are
// the four principal components of its weighted maps.
using Features = cv::Mat4b;

// All samples of a request, side by side in one atlas. Sources are positions in the atlas, so a
// method that respects `usable` serves several samples and sample masks with no further code.
struct Sample {
  Features features;
  // 255 where a pixel may be copied; 0 where it is masked out or lies between samples.
  cv::Mat1b usable;
  // Where each sample lies. The first is at the origin.
  std::vector<cv::Rect> regions;
  // Pixel art or labels: the output must not gain new colours.
  bool discrete = false;

  cv::Size size() const { return features.size(); }
};

// 255 at the top left corner of every `patch` that holds only usable pixels. Has the size of
// `usable`.
cv::Mat1b UsableCorners(const cv::Mat1b& usable, cv::Size patch);

// The side of the largest square that holds only usable pixels.
int LargestUsableSquare(const cv::Mat1b& usable);

}  // namespace texsynth
