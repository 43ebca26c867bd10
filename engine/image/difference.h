// How unlike two pixels are.
#pragma once

#include <opencv2/core/matx.hpp>

namespace texsynth {

// At most 4 * 255^2.
inline int SquaredDifference(const cv::Vec4b& a, const cv::Vec4b& b) {
  int sum = 0;
  for (int i = 0; i < 4; ++i) sum += (a[i] - b[i]) * (a[i] - b[i]);
  return sum;
}

}  // namespace texsynth
