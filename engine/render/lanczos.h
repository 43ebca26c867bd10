// Interpolation with the Lanczos kernel of four lobes.
#pragma once

#include <opencv2/core/mat.hpp>

namespace texsynth {

// Sets `result`, which has the size of `positions` and the type of `image`, to the values there.
// Positions are rounded to 1/32 pixel, and whole ones are copied exactly. The edges are replicated.
// cv::remap does the same, but has no vector code for this kernel.
void InterpolateLanczos(const cv::Mat& image, const cv::Mat2f& positions, cv::Mat& result);

}  // namespace texsynth
