#include "engine/image/distances.h"

#include <algorithm>
#include <numbers>
#include <opencv2/imgproc.hpp>

namespace texsynth {

cv::Mat WithWrapMargin(const cv::Mat& image, const Canvas& canvas, int margin, cv::Rect& inner) {
  inner = {cv::Point(canvas.wrap_x ? std::min(margin, image.cols) : 0,
                     canvas.wrap_y ? std::min(margin, image.rows) : 0),
           image.size()};
  cv::Mat padded;
  cv::copyMakeBorder(image, padded, inner.y, inner.y, inner.x, inner.x, cv::BORDER_WRAP);
  return padded;
}

cv::Mat1f DistanceTo(const cv::Mat1b& mask, const Canvas& canvas, double margin) {
  cv::Rect inner;
  cv::Mat1f distances;
  cv::distanceTransform(WithWrapMargin(cv::Mat1b(~mask), canvas, cvCeil(margin) + 2, inner),
                        distances, cv::DIST_L2, 3);
  return distances(inner);
}

cv::Mat1b Dilated(const cv::Mat1b& mask, const Canvas& canvas, double reach) {
  const int radius = cvFloor(reach);
  // The square takes the octagon as far along the diagonals as along the axes.
  const int square = std::clamp(cvRound(reach * std::numbers::sqrt2) - radius, 0, radius);
  cv::Rect inner;
  cv::Mat1b wide = WithWrapMargin(mask, canvas, radius, inner);
  cv::dilate(wide, wide, cv::Mat1b(2 * square + 1, 2 * square + 1, 1));
  cv::dilate(wide, wide, cv::getStructuringElement(cv::MORPH_CROSS, {3, 3}), {-1, -1},
             radius - square);
  return wide(inner);
}

}  // namespace texsynth
