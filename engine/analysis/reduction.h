// Every analysis runs on a copy of a few hundred pixels a side, whatever the sample's size.
#pragma once

#include <algorithm>
#include <opencv2/imgproc.hpp>

#include "engine/image/box_reduction.h"
#include "engine/image/geometry.h"

namespace texsynth {

// A whole factor by which a sample is reduced, or a sprite enlarged. Whole factors keep the filters
// in integers, so that they round alike on every processor.
class Reduction {
 public:
  // The copy's longer side is at most `longest`.
  Reduction(cv::Size sample, int longest) : sample_(sample) {
    constexpr int kSmallestCopy = 128;
    const int side = std::max(sample.width, sample.height);
    down_ = (side + longest - 1) / longest;
    up_ = std::max(1, kSmallestCopy / side);
  }

  // The copy has `up` pixels for each `down` of the sample. One of the two must be 1.
  Reduction(cv::Size sample, int down, int up) : sample_(sample), down_(down), up_(up) {}

  // Sample pixels per pixel of the copy.
  double factor() const { return 1.0 * down_ / up_; }
  cv::Size size() const { return sample_ / down_ * up_; }

  // Where a pixel of the copy lies in the sample.
  cv::Vec2d InSample(int x, int y) const {
    return {(x + 0.5) * factor() - 0.5, (y + 0.5) * factor() - 0.5};
  }

  // Reduces an 8-bit image of the sample's size. size() must not be empty.
  cv::Mat Mean(const cv::Mat& image) const {
    return down_ > 1 ? BoxReduced(image, down_) : Nearest(image);
  }
  cv::Mat Nearest(const cv::Mat& image) const {
    cv::Mat copy;
    cv::resize(image({{}, sample_ / down_ * down_}), copy, size(), 0, 0, cv::INTER_NEAREST);
    return copy;
  }

 private:
  cv::Size sample_;
  int down_;
  int up_;
};

}  // namespace texsynth
