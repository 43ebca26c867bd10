#include "engine/methods/auto/cells/shape.h"

#include <opencv2/core.hpp>

#include "engine/image/cross.h"

namespace texsynth {

cv::Matx22d SquareRoot(const cv::Matx22d& covariance) {
  const double root = std::sqrt(std::max(cv::determinant(covariance), 1e-4));
  return (covariance + cv::Matx22d::eye() * root) *
         (1 / std::sqrt(std::abs(cv::trace(covariance)) + 2 * root));
}

double AreaOf(const Polygon& polygon) {
  double twice = 0;
  for (size_t i = 2; i < polygon.size(); ++i)
    twice += Cross(polygon[i - 1] - polygon[0], polygon[i] - polygon[0]);
  return twice / 2;
}

Shape ShapeOf(const Polygon& polygon) {
  const double area = AreaOf(polygon);
  cv::Vec2d mean;
  cv::Matx22d squares;
  for (size_t i = 2; i < polygon.size(); ++i) {
    const cv::Vec2d a = polygon[i - 1] - polygon[0];
    const cv::Vec2d b = polygon[i] - polygon[0];
    const double share = Cross(a, b) / (2 * area);
    mean += (a + b) * (share / 3);
    squares += (a * a.t() + b * b.t() + (a + b) * (a + b).t()) * (share / 12);
  }
  return ShapeOf(polygon, polygon[0] + mean, SquareRoot(squares - mean * mean.t()));
}

Shape ShapeOf(const Polygon& polygon, const cv::Vec2d& centre, const cv::Matx22d& axes) {
  // Stands for a ray that meets no edge, as when the centre lies outside.
  constexpr float kTightest = 10;
  Shape shape{.centre = centre, .axes = axes, .area = AreaOf(polygon)};
  shape.gauges.fill(kTightest);
  const cv::Matx22d to_unit = axes.inv();
  for (size_t i = 0; i < polygon.size(); ++i) {
    const cv::Vec2d a = to_unit * (polygon[i] - centre);
    const cv::Vec2d b = to_unit * (polygon[(i + 1) % polygon.size()] - centre);
    const double sweep = Cross(a, b);
    for (int k = 0; k < Shape::kRays && sweep > 1e-9; ++k) {
      const cv::Vec2d ray = Shape::Ray(k);
      if (Cross(a, ray) < -1e-9 || Cross(ray, b) < -1e-9) continue;
      shape.gauges[k] = std::min(shape.gauges[k], static_cast<float>(Cross(ray, b - a) / sweep));
    }
  }
  return shape;
}

double Distortion(const Shape& from, const Shape& to) {
  // What is left after the affine part acts over half the radius, and so strains more.
  constexpr double kOutlineWeight = 4;
  // Enlarging blurs a stone, so it must cost as much as shrinking by the same factor.
  const cv::Matx22d shrinking = from.axes * to.axes.inv() - cv::Matx22d::eye();
  const cv::Matx22d enlarging = to.axes * from.axes.inv() - cv::Matx22d::eye();
  float squares = 0;
  for (int k = 0; k < Shape::kRays; ++k) {
    const float miss = to.gauges[k] / from.gauges[k] - 1;
    squares += miss * miss;
  }
  return std::max(shrinking.dot(shrinking), enlarging.dot(enlarging)) / 2 +
         kOutlineWeight * squares / Shape::kRays;
}

Polygon Moved(Polygon polygon, cv::Point shift) {
  for (cv::Vec2d& at : polygon) at += cv::Vec2d(shift.x, shift.y);
  return polygon;
}

cv::Rect BoundsOf(const Polygon& polygon) {
  const auto [left, right] = std::ranges::minmax(polygon, {}, [](const auto& at) { return at[0]; });
  const auto [top, bottom] = std::ranges::minmax(polygon, {}, [](const auto& at) { return at[1]; });
  return {cv::Point(cvCeil(left[0]), cvCeil(top[1])),
          cv::Point(cvCeil(right[0]), cvCeil(bottom[1]))};
}

cv::Vec2d CentreOf(const Polygon& polygon) {
  const cv::Rect bounds = BoundsOf(polygon);
  return {bounds.x + (bounds.width - 1) / 2.0, bounds.y + (bounds.height - 1) / 2.0};
}

Polygon OutlineOf(const Shape& shape) {
  Polygon outline(Shape::kRays);
  for (int k = 0; k < Shape::kRays; ++k)
    outline[k] = shape.centre + shape.axes * Shape::Ray(k) / shape.gauges[k];
  return outline;
}

}  // namespace texsynth
