// Reduces an image by any factor.
#pragma once

#include <opencv2/core/mat.hpp>

namespace texsynth {

// `image` at `size`, each pixel the mean of the area that it covers. For a smaller size it is
// cv::INTER_AREA, which for a fractional factor rounds differently on ARM64.
cv::Mat Shrunk(const cv::Mat& image, cv::Size size);

}  // namespace texsynth
