// The cross product in the plane, which OpenCV's vectors have only in space.
#pragma once

#include <opencv2/core/matx.hpp>

namespace texsynth {

inline double Cross(const cv::Vec2d& a, const cv::Vec2d& b) { return a[0] * b[1] - a[1] * b[0]; }

}  // namespace texsynth
