// The error of each pixel of one row against another.
#pragma once

#include <cstdint>
#include <opencv2/core/matx.hpp>

namespace texsynth {

// errors[i] = SquaredDifference(a[i], b[i]), but at most 65535.
void PixelErrors(const cv::Vec4b* a, const cv::Vec4b* b, int count, uint16_t* errors);

}  // namespace texsynth
