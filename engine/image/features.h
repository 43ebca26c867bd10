// The compact image that methods match on.
#pragma once

#include <opencv2/core/mat.hpp>

namespace texsynth {

// Four 8-bit channels per pixel, compared by squared difference. For a lone image they are red,
// green, blue (all three equal for grey) and alpha (255 if it has none). For a material they are
// the four principal components of its weighted maps.
using Features = cv::Mat4b;

// At most 4 * 255^2.
inline int SquaredDifference(const cv::Vec4b& a, const cv::Vec4b& b) {
  int sum = 0;
  for (int i = 0; i < 4; ++i) sum += (a[i] - b[i]) * (a[i] - b[i]);
  return sum;
}

}  // namespace texsynth
