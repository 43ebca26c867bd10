// Keeps the vectors of a normal map at unit length when its pixels are mixed.
#pragma once

#include <cmath>
#include <opencv2/core/mat.hpp>
#include <optional>

#include "engine/material/material.h"

namespace texsynth {

// A stored value is zero + scale * component.
struct NormalEncoding {
  float zero;
  float scale;

  template <typename T>
  cv::Vec3f Decode(const T* pixel) const {
    return {(pixel[0] - zero) / scale, (pixel[1] - zero) / scale, (pixel[2] - zero) / scale};
  }

  template <typename T>
  void Normalize(T* pixel) const {
    const cv::Vec3f normal = Decode(pixel);
    const float length = std::sqrt(normal.dot(normal));
    const cv::Vec3f unit = length > 1e-6F ? normal / length : cv::Vec3f(0, 0, 1);
    for (int c = 0; c < 3; ++c) pixel[c] = cv::saturate_cast<T>(zero + scale * unit[c]);
  }
};

// Empty unless `map` is a normal map that really holds unit vectors: a file may be misnamed, or
// store only two components.
std::optional<NormalEncoding> FindNormalEncoding(const Map& map);

}  // namespace texsynth
