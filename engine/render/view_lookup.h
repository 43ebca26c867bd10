// Where the pixels of a view lie in an image of its sample.
#pragma once

#include <array>
#include <opencv2/core/mat.hpp>
#include <span>

#include "engine/render/atlas.h"

namespace texsynth {

// Thread-safe.
class ViewLookup {
 public:
  // The image has `scale` times the resolution of `sample`. That and `view` must outlive this.
  ViewLookup(const Original& sample, const View& view, const cv::Vec2d& scale);

  // Transforms are smooth, so most positions are interpolated between exact ones this far apart.
  static constexpr int kSpan = 16;

  // Every pixel of the view falls on a whole pixel of the image.
  bool exact() const;
  bool identity() const;

  // Moves positions in the view to the image.
  void Move(std::span<cv::Vec2f> positions) const;

  // The pixels of the image that `part` of the view lies on, with a margin for its bends. `part` is
  // a span or two across. They may lie a few pixels outside the image.
  cv::Rect Bounds(const cv::Rect& part) const;

  // Whether all of such a `part` lies well outside an image of that `size`, as half of a turned
  // view does. A straightened picture is continued instead, since a conversion shows all of it.
  bool IsOutside(const cv::Rect& part, cv::Size size) const;

  // Where `part` of the view reads the image. Its left edge is a multiple of kSpan.
  cv::Mat2f Positions(const cv::Rect& part) const;

 private:
  // Positions stop this many pixels outside the image.
  static constexpr int kOutside = 8;

  template <typename T>
  void MoveAs(std::span<cv::Vec<T, 2>> positions) const;
  void Move(std::span<cv::Vec2d> positions) const;
  void Row(cv::Point start, int width, cv::Vec2f* positions) const;
  void Bisect(cv::Point start, int span, const std::array<cv::Vec2d, 3>& exact,
              std::span<cv::Vec2f> row) const;

  const Original& sample_;
  const View& view_;
  cv::Matx33d rescale_;
  // Without the sample's deformation and straightening.
  cv::Matx33d matrix_;
};

}  // namespace texsynth
