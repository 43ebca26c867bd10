// Samples a few pixels of an image, for statistics that need not read all of it.
#pragma once

#include <opencv2/core/mat.hpp>
#include <vector>

#include "engine/image/depth.h"

namespace texsynth {

// A fixed scatter of positions, which no regular pattern in the image lines up with. Never empty.
std::vector<cv::Point> Probes(cv::Size size, const cv::Mat1b& usable = {});

inline double ValueAt(const cv::Mat& pixels, cv::Point at, int channel) {
  return WithDepthOf(pixels,
                     [&]<typename T>(T) -> double { return pixels.ptr<T>(at.y, at.x)[channel]; });
}

}  // namespace texsynth
