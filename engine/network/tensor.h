// The images that the network's layers read and write.
#pragma once

#include <cstdint>
#include <opencv2/core/mat.hpp>

#include "engine/image/geometry.h"

namespace texsynth {

// Fixed-point numbers, with the channels of a pixel side by side and a border around all pixels.
// Copies share their values.
class Tensor {
 public:
  // The number that stands for 1.
  static constexpr int kOne = 256;
  // No value lies farther from zero, so that no sum of products overflows.
  static constexpr int kLimit = 16383;
  static constexpr int kBorder = 2;

  // The values are not set. `channels` is even.
  Tensor(const Canvas& canvas, int channels)
      : canvas_(canvas),
        channels_(channels),
        values_(canvas.size.height + 2 * kBorder, (canvas.size.width + 2 * kBorder) * channels) {}

  const Canvas& canvas() const { return canvas_; }
  cv::Size size() const { return canvas_.size; }
  int channels() const { return channels_; }

  int16_t* At(int x, int y) { return &values_(y + kBorder, (x + kBorder) * channels_); }
  const int16_t* At(int x, int y) const { return &values_(y + kBorder, (x + kBorder) * channels_); }

  // Continues the pixels into the border on the axes that wrap, and puts zeros on the others.
  void FillBorder();

 private:
  Canvas canvas_;
  int channels_;
  cv::Mat1s values_;
};

// Adds to each pixel (x, y) of `fine` the pixel (x >> shift, y >> shift) of `coarse`.
void AddEnlarged(const Tensor& coarse, int shift, Tensor& fine);

// One pixel, which holds the mean of each channel.
Tensor MeanOf(const Tensor& tensor);

}  // namespace texsynth
