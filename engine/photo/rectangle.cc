#include "engine/photo/rectangle.h"

#include <algorithm>
#include <opencv2/core.hpp>
#include <vector>

#include "engine/image/cross.h"
#include "engine/image/geometry.h"
#include "engine/network/exponential.h"

namespace texsynth {
namespace {

// The largest ratio of the farthest corner's depth to the nearest's. Their resolutions across the
// line of sight differ by this factor, and those along it by its square.
constexpr double kMaxDepthRatio = 2;
// The number of positions that are tried for the top and bottom edges, on each side of the centre.
constexpr int kSteps = 96;
constexpr double kMinShare = 0.15;

double AreaOf(const Quad& quad) { return Cross(quad[2] - quad[0], quad[3] - quad[1]) / 2; }

Quad Projected(const cv::Matx33d& homography, const cv::Rect2d& rect) {
  Quad quad = {
      {{rect.x, rect.y}, {rect.br().x, rect.y}, {rect.br().x, rect.br().y}, {rect.x, rect.br().y}}};
  for (cv::Vec2d& corner : quad) {
    const cv::Vec3d at = homography * cv::Vec3d(corner[0], corner[1], 1);
    corner = cv::Vec2d(at[0], at[1]) / at[2];
  }
  return quad;
}

// Heckbert's map from the unit square.
cv::Matx33d FromUnitSquare(const Quad& quad) {
  const cv::Vec2d bend = quad[0] - quad[1] + quad[2] - quad[3];
  const double span = Cross(quad[1] - quad[2], quad[3] - quad[2]);
  const double g = Cross(bend, quad[3] - quad[2]) / span;
  const double h = Cross(quad[1] - quad[2], bend) / span;
  const cv::Vec2d across = quad[1] * (1 + g) - quad[0];
  const cv::Vec2d down = quad[3] * (1 + h) - quad[0];
  return {across[0], down[0], quad[0][0], across[1], down[1], quad[0][1], g, h, 1};
}

// The widest rectangle from `top` to `bottom` whose points p all have bound.dot({p, 1}) >= 0.
cv::Rect2d Widest(const std::vector<cv::Vec3d>& bounds, double top, double bottom) {
  double left = -1e3;
  double right = 1e3;
  for (const cv::Vec3d& bound : bounds) {
    const double slack = std::min(bound[1] * top, bound[1] * bottom) + bound[2];
    if (bound[0] > 1e-9) {
      left = std::max(left, -slack / bound[0]);
    } else if (bound[0] < -1e-9) {
      right = std::min(right, -slack / bound[0]);
    } else if (slack < -1e-9) {
      return {};
    }
  }
  return {left, top, right - left, bottom - top};
}

}  // namespace

bool IsConvex(const Quad& quad) {
  for (size_t i = 0; i < quad.size(); ++i) {
    if (Cross(quad[(i + 1) % 4] - quad[i], quad[(i + 2) % 4] - quad[(i + 1) % 4]) <= 0)
      return false;
  }
  return true;
}

cv::Size2d MeanSides(const Quad& quad) {
  const auto length = [&](int a, int b) { return cv::norm(quad[a] - quad[b]); };
  return {(length(0, 1) + length(3, 2)) / 2, (length(0, 3) + length(1, 2)) / 2};
}

cv::Size ExtentOf(const Quad& quad, cv::Size picture, double focal_length) {
  // Lenses from about a third to three times `focal_length` are tried.
  constexpr int kLensSteps = 40;
  constexpr double kLensStep = 0.03;
  // The standard deviations of the focal length's logarithm, and of the cosine of a corner that was
  // marked by hand.
  constexpr double kLensDeviation = 0.4;
  constexpr double kCornerDeviation = 0.015;
  constexpr double kMaxStretch = 4;
  Quad centred = quad;
  for (cv::Vec2d& corner : centred) {
    corner = (corner - cv::Vec2d(picture.width, picture.height) / 2) /
             std::max(picture.width, picture.height);
  }
  // Its first two columns are the rectangle's sides in space, but for the focal length.
  const cv::Matx33d sides = FromUnitSquare(centred);
  double aspect = 1;
  double least = INFINITY;
  for (int step = -kLensSteps; step <= kLensSteps; ++step) {
    const double lens = focal_length * Exponential(static_cast<float>(step * kLensStep));
    const cv::Vec3d across(sides(0, 0), sides(1, 0), sides(2, 0) * lens);
    const cv::Vec3d down(sides(0, 1), sides(1, 1), sides(2, 1) * lens);
    const cv::Vec2d misfit(
        across.dot(down) / std::sqrt(across.dot(across) * down.dot(down)) / kCornerDeviation,
        step * kLensStep / kLensDeviation);
    if (misfit.dot(misfit) >= least) continue;
    least = misfit.dot(misfit);
    aspect = std::sqrt(across.dot(across) / down.dot(down));
  }
  const cv::Size2d seen = MeanSides(quad);
  const double widening =
      std::sqrt(std::clamp(aspect / seen.aspectRatio(), 1 / kMaxStretch, kMaxStretch));
  return {std::max(1, cvRound(seen.width * widening)),
          std::max(1, cvRound(seen.height / widening))};
}

Straightening Straighten(const Quad& quad, cv::Size size) {
  const cv::Matx33d to_square(1.0 / size.width, 0, 0.5 / size.width, 0, 1.0 / size.height,
                              0.5 / size.height, 0, 0, 1);
  return {size, cv::Matx33d(1, 0, -0.5, 0, 1, -0.5, 0, 0, 1) * FromUnitSquare(quad) * to_square};
}

Quad CornersOf(const Straightening& straightening) {
  Quad quad = Projected(straightening.to_picture,
                        {{-0.5, -0.5}, static_cast<cv::Size2d>(straightening.size)});
  for (cv::Vec2d& corner : quad) corner += cv::Vec2d(0.5, 0.5);
  return quad;
}

std::optional<Straightening> LargestRectangle(const cv::Matx33d& rectification, cv::Size picture,
                                              std::optional<cv::Size> size) {
  const double side = std::max(picture.width, picture.height);
  const cv::Vec2d half(picture.width / side / 2, picture.height / side / 2);
  const cv::Matx33d to_picture = rectification.inv();
  const cv::Vec3d nearness(rectification(2, 0), rectification(2, 1), 1);
  const double nearest = 1 + std::abs(nearness[0]) * half[0] + std::abs(nearness[1]) * half[1];
  std::vector<cv::Vec3d> bounds = {{1, 0, half[0]},
                                   {-1, 0, half[0]},
                                   {0, 1, half[1]},
                                   {0, -1, half[1]},
                                   nearness - cv::Vec3d(0, 0, nearest / kMaxDepthRatio)};
  for (cv::Vec3d& bound : bounds) bound = to_picture.t() * bound;
  // Nothing within the bounds lies farther up or down than this.
  const double reach =
      (std::abs(rectification(1, 0)) * half[0] + std::abs(rectification(1, 1)) * half[1]) *
      kMaxDepthRatio / nearest;
  cv::Rect2d best;
  double most = kMinShare * 4 * half[0] * half[1];
  for (int first = -kSteps; first < kSteps; ++first) {
    for (int last = first + 1; last <= kSteps; ++last) {
      cv::Rect2d rect = Widest(bounds, reach * first / kSteps, reach * last / kSteps);
      const double width = size ? rect.height * size->aspectRatio() : rect.width;
      if (width <= 0 || width > rect.width) break;
      rect = {rect.x + (rect.width - width) / 2, rect.y, width, rect.height};
      if (const double area = AreaOf(Projected(to_picture, rect)); area > most) {
        most = area;
        best = rect;
      }
    }
  }
  if (best.empty()) return std::nullopt;
  Quad quad = Projected(to_picture, best);
  for (cv::Vec2d& corner : quad) corner = (corner + half) * side;
  // The rectangle gets as many pixels as it covers in the picture.
  const double scale = std::sqrt(AreaOf(quad) / best.area());
  return Straighten(quad, size.value_or(cv::Size(std::max(1, cvRound(best.width * scale)),
                                                 std::max(1, cvRound(best.height * scale)))));
}

}  // namespace texsynth
