// Reads an image between its pixels.
#pragma once

#include <opencv2/core/mat.hpp>

namespace texsynth {

// Each sets `result`, which has the size of `positions` and the type of `image`, to the values
// there. Positions are rounded to 1/32 pixel, and whole ones are copied exactly. The edges are
// replicated. cv::remap does the same, but has no vector code for these kernels: that of Lanczos
// with four lobes, and the cubic one of Keys with a slope of -0.75.
void InterpolateLanczos(const cv::Mat& image, const cv::Mat2f& positions, cv::Mat& result);
void InterpolateCubic(const cv::Mat& image, const cv::Mat2f& positions, cv::Mat& result);

// The same for values that must not be mixed. Of the four pixels around a position, it takes the
// value with the most bilinear weight. Outlines then stay smooth, which the nearest pixel makes
// ragged.
void InterpolateLabels(const cv::Mat& image, const cv::Mat2f& positions, cv::Mat& result);

}  // namespace texsynth
