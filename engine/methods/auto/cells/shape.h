// The outline of a cell, in a form that compares and warps.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <opencv2/core/types.hpp>
#include <vector>

#include "absl/container/inlined_vector.h"

namespace texsynth {

// Clockwise on the screen. Pixel centres are at whole numbers.
using Polygon = std::vector<cv::Vec2d>;

// A star-shaped region. It is an affine image of a roundish region,
// whose outline is given along rays.
struct Shape {
  static constexpr int kRays = 96;

  // Rays end evenly spaced on the outline of the square from -1 to 1. Unlike angles, that needs no
  // trigonometry, and interpolates straight edges exactly.
  static cv::Vec2d Ray(int index) {
    constexpr int kPerSide = kRays / 4;
    const int side = index / kPerSide;
    const double along = (index - side * kPerSide) * (2.0 / kPerSide) - 1;
    const double sign = side < 2 ? 1 : -1;
    return side % 2 == 0 ? cv::Vec2d(sign * along, -sign) : cv::Vec2d(sign, sign * along);
  }

  // The fractional index of the ray through `point`, which is `reach` times as long as that ray.
  static double RayThrough(const cv::Vec2d& point, double reach) {
    const bool level = std::abs(point[0]) > std::abs(point[1]);
    const double along = (level ? point[1] : point[0]) / reach;
    const double eighths =
        level ? (point[0] > 0 ? 3 + along : 7 - along) : (point[1] < 0 ? 1 + along : 5 - along);
    return eighths * (kRays / 8.0);
  }

  // Interpolates values that are given for each ray.
  static double Along(const std::array<float, kRays>& values, double ray) {
    const int index = std::clamp(static_cast<int>(ray), 0, kRays - 1);
    const double first = values[index];
    return first + (values[index + 1 < kRays ? index + 1 : 0] - first) * (ray - index);
  }

  cv::Vec2d centre;
  // The square root of the covariance.
  cv::Matx22d axes;
  // For each ray, one over the multiple of it that reaches the outline.
  std::array<float, kRays> gauges{};
  double area = 0;

  // For `unit`, an offset from the centre divided by the axes: 0 at the centre, 1 on the outline.
  double Gauge(const cv::Vec2d& unit) const {
    const double reach = std::max({std::abs(unit[0]), std::abs(unit[1]), 1e-9});
    return reach * Along(gauges, RayThrough(unit, reach));
  }

  // The length along `axis` of a rectangle with the same covariance.
  double Extent(int axis) const { return std::sqrt(12.0) * axes(axis, axis); }
};

// The symmetric square root of a covariance.
cv::Matx22d SquareRoot(const cv::Matx22d& covariance);

double AreaOf(const Polygon& polygon);

Polygon Moved(Polygon polygon, cv::Point shift);

// The middle of the polygon's bounding box, and the pixels that it may hold.
cv::Vec2d CentreOf(const Polygon& polygon);
cv::Rect BoundsOf(const Polygon& polygon);

// The polygon through the ends of the shape's rays.
Polygon OutlineOf(const Shape& shape);

// `polygon` must have an area.
Shape ShapeOf(const Polygon& polygon);

// The same about a given centre, and along given axes.
Shape ShapeOf(const Polygon& polygon, const cv::Vec2d& centre, const cv::Matx22d& axes);

// How much `from` is distorted when it is warped onto `to`: about the mean squared strain.
double Distortion(const Shape& from, const Shape& to);

// Calls visit(begin, end) for each run of pixels of row `y` inside `polygon`. Polygons that share
// their edges share no pixel, and leave none out.
template <typename Visit>
void ForRunsInRow(const Polygon& polygon, int y, const Visit& visit) {
  absl::InlinedVector<int, 8> crossings;
  for (size_t i = 0, before = polygon.size() - 1; i < polygon.size(); before = i++) {
    const bool falls = polygon[before][1] <= y;
    if (falls == (polygon[i][1] <= y)) continue;
    const cv::Vec2d& a = polygon[falls ? before : i];
    const cv::Vec2d& b = polygon[falls ? i : before];
    crossings.push_back(cvCeil(a[0] + (b[0] - a[0]) * (y - a[1]) / (b[1] - a[1])));
  }
  std::ranges::sort(crossings);
  for (size_t i = 0; i + 1 < crossings.size(); i += 2) visit(crossings[i], crossings[i + 1]);
}

}  // namespace texsynth
