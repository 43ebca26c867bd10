#include "engine/photo/straight_copy.h"

#include <algorithm>
#include <opencv2/imgproc.hpp>

#include "engine/image/points.h"
#include "engine/render/interpolate.h"
#include "engine/render/mapping.h"

namespace texsynth {
namespace {

// Where each pixel of an image of that `size` lies under a homography.
cv::Mat2f Positions(const cv::Matx33d& homography, cv::Size size) {
  // Positions at or beyond the horizon need only lie far outside.
  constexpr double kFar = 30000;
  cv::Mat2f positions(size);
  ForPoints({{}, size}, [&](cv::Point at) {
    const cv::Vec3d to = homography * cv::Vec3d(at.x, at.y, 1);
    const double depth = std::max(to[2], 1e-9);
    positions(at) =
        cv::Vec2d(std::clamp(to[0] / depth, -kFar, kFar), std::clamp(to[1] / depth, -kFar, kFar));
  });
  return positions;
}

}  // namespace

cv::Size SizeWithinArea(cv::Size size, int area) {
  const double scale = std::sqrt(area / static_cast<double>(Area(size)));
  return scale < 1 ? ScaledSize(size, {scale, scale}) : size;
}

StraightCopy::StraightCopy(const Straightening& rectangle, cv::Size photograph, cv::Size copy,
                           int largest_area)
    : copy_(copy) {
  const cv::Vec2d scale = ScaleBetween(photograph, copy);
  const cv::Size size = SizeWithinArea(ScaledSize(rectangle.size, scale), largest_area);
  to_copy_ = ResolutionChange(scale) * rectangle.to_picture *
             ResolutionChange(ScaleBetween(size, rectangle.size));
  in_copy_ = Positions(to_copy_, size);
}

cv::Mat StraightCopy::Straightened(const cv::Mat& image, int interpolation) const {
  cv::Mat straight(size(), image.type());
  if (interpolation == cv::INTER_CUBIC) {
    InterpolateCubic(image, in_copy_, straight);
  } else {
    cv::remap(image, straight, in_copy_, {}, interpolation, cv::BORDER_REPLICATE);
  }
  return straight;
}

cv::Mat2f StraightCopy::PositionsInRectangle() const { return Positions(to_copy_.inv(), copy_); }

}  // namespace texsynth
