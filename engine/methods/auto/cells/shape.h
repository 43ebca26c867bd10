// The outline of a cell, in a form that compares and warps.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <opencv2/core/matx.hpp>
#include <vector>

namespace texsynth {

// Clockwise on the screen. Pixel centres are at whole numbers.
using Polygon = std::vector<cv::Vec2d>;

// A region that can be seen whole from its centre. It is an affine image of a roundish region,
// whose outline is given along rays.
struct Shape {
  static constexpr int kRays = 96;

  // Rays end evenly spaced on the outline of the square from -1 to 1. Unlike angles, that needs no
  // trigonometry, and interpolates straight edges exactly.
  static cv::Vec2d Ray(int index);

  // The fractional index of the ray through `point`, which is `reach` times as long as that ray.
  static double RayThrough(const cv::Vec2d& point, double reach) {
    const double x = point[0] / reach;
    const double y = point[1] / reach;
    const double eighths =
        std::abs(x) > std::abs(y) ? (x > 0 ? 3 + y : 7 - y) : (y < 0 ? 1 + x : 5 - x);
    return eighths * (kRays / 8.0);
  }

  // Interpolates values that are given for each ray.
  static double Along(const std::array<float, kRays>& values, double ray) {
    const int index = static_cast<int>(ray);
    const double first = values[index % kRays];
    return first + (values[(index + 1) % kRays] - first) * (ray - index);
  }

  cv::Vec2d centre;
  // The root of the covariance.
  cv::Matx22d axes;
  // For each ray, one over the multiple of it that reaches the outline.
  std::array<float, kRays> gauges{};
  double area = 0;

  // For `unit`, an offset from the centre divided by the axes: 0 at the centre, 1 on the outline.
  double Gauge(const cv::Vec2d& unit) const {
    const double reach = std::max({std::abs(unit[0]), std::abs(unit[1]), 1e-9});
    return reach * Along(gauges, RayThrough(unit, reach));
  }

  // Of a rectangle with its covariance, along `axis`.
  double Extent(int axis) const { return std::sqrt(12.0) * axes(axis, axis); }
};

// The symmetric square root of a covariance.
cv::Matx22d SquareRoot(const cv::Matx22d& covariance);

double AreaOf(const Polygon& polygon);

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
  std::vector<int> crossings;
  for (size_t i = 0; i < polygon.size(); ++i) {
    cv::Vec2d a = polygon[i];
    cv::Vec2d b = polygon[(i + 1) % polygon.size()];
    if (a[1] > b[1]) std::swap(a, b);
    if (a[1] <= y && y < b[1])
      crossings.push_back(cvCeil(a[0] + (b[0] - a[0]) * (y - a[1]) / (b[1] - a[1])));
  }
  std::ranges::sort(crossings);
  for (size_t i = 0; i + 1 < crossings.size(); i += 2) visit(crossings[i], crossings[i + 1]);
}

// The rows that `polygon` may hold pixels of, as a half-open range.
std::pair<int, int> RowsOf(const Polygon& polygon);

}  // namespace texsynth
