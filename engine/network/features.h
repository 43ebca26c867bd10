// What the network reads. scripts/relief_network/features.py does the same in training.
#pragma once

#include <opencv2/core/mat.hpp>

#include "engine/image/features.h"
#include "engine/network/tensor.h"

namespace texsynth {

// A picture of a surface. All its images have the canvas's size.
struct SurfacePicture {
  Canvas canvas;
  // 8-bit sRGB. Alpha is not read.
  Features color;
  // Pixels that are 0 here have no effect on any result.
  cv::Mat1b usable;
  // The material's own slopes in any unit, or empty.
  cv::Mat2f slopes;
};

struct NetworkInput {
  // Lightness and two colour differences, each less its surroundings and over the picture's
  // contrast; the same three as they are; and the slopes over their typical size.
  Tensor tensor;
  // In Lightness, what a 1 in the first channel stands for.
  float contrast;
};

NetworkInput MakeNetworkInput(const SurfacePicture& picture);

// The logarithm of each pixel's sRGB brightness plus this share of white, less a constant.
// `color` is 8-bit RGB or RGBA.
inline constexpr double kLightnessBlack = 12.0 / 255;
cv::Mat1f Lightness(const cv::Mat& color);

}  // namespace texsynth
