// Smooth heights for tests, and their normals.
#pragma once

#include <cmath>
#include <numbers>
#include <opencv2/core.hpp>

#include "engine/image/geometry.h"
#include "engine/material/material.h"

namespace texsynth {

inline Map MapOf(Role role, const cv::Mat& pixels) {
  return {.role = role, .image = {.pixels = pixels}};
}

// A height from 0 to 1 that tiles.
inline cv::Mat1f Hills(cv::Size size) {
  cv::Mat1f heights(size);
  for (int y = 0; y < size.height; ++y) {
    for (int x = 0; x < size.width; ++x) {
      const double u = 2 * std::numbers::pi * (x + 0.5) / size.width;
      const double v = 2 * std::numbers::pi * (y + 0.5) / size.height;
      heights(y, x) =
          static_cast<float>(0.5 + 0.3 * std::sin(2 * u + v) + 0.2 * std::cos(3 * v - u));
    }
  }
  return heights;
}

// The signed unit normals of `heights`, which are in pixels and are taken to tile.
inline cv::Mat3f TrueNormals(const cv::Mat1f& heights, Role role) {
  const auto at = [&](int x, int y) {
    return heights(Wrap(y, heights.rows), Wrap(x, heights.cols));
  };
  cv::Mat3f normals(heights.size());
  for (int y = 0; y < heights.rows; ++y) {
    for (int x = 0; x < heights.cols; ++x) {
      const float down = at(x, y + 1) - at(x, y - 1);
      normals(y, x) = cv::normalize(
          cv::Vec3f(at(x - 1, y) - at(x + 1, y), role == Role::kNormalGl ? down : -down, 2));
    }
  }
  return normals;
}

inline double MostApart(const cv::Mat& a, const cv::Mat& b) { return cv::norm(a, b, cv::NORM_INF); }

}  // namespace texsynth
