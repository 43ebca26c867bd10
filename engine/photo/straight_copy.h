// Takes a reduced copy of a photograph to its straightened rectangle, and results back again.
#pragma once

#include <opencv2/core/mat.hpp>

#include "engine/render/atlas.h"

namespace texsynth {

// `size`, reduced to `area` if it is larger.
cv::Size SizeWithinArea(cv::Size size, int area);

class StraightCopy {
 public:
  // `copy` is the size of a reduced copy of a photograph of size `photograph`. The rectangle gets
  // the copy's resolution, but at most `largest_area`.
  StraightCopy(const Straightening& rectangle, cv::Size photograph, cv::Size copy,
               int largest_area);

  // Maps a pixel of the rectangle to a position in the copy.
  const cv::Matx33d& to_copy() const { return to_copy_; }
  cv::Size size() const { return in_copy_.size(); }

  // An 8-bit image of the copy's size, straightened with an interpolation of OpenCV's.
  cv::Mat Straightened(const cv::Mat& image, int interpolation) const;

  // Where each pixel of the copy lies in the rectangle.
  cv::Mat2f PositionsInRectangle() const;

 private:
  cv::Size copy_;
  cv::Matx33d to_copy_;
  cv::Mat2f in_copy_;
};

}  // namespace texsynth
