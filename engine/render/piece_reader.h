// Reads a mapping between its pixels.
#pragma once

#include <algorithm>
#include <cstdlib>

#include "engine/render/mapping.h"

namespace texsynth {

// For loops over all pixels: a local copy keeps its pointers in registers. The mapping must outlive
// it.
class PieceReader {
 public:
  explicit PieceReader(const Mapping& mapping)
      : canvas_(mapping.canvas),
        sources_(mapping.sources),
        fractions_(mapping.fractions),
        headings_(mapping.headings) {}

  Source SourceOf(cv::Point pixel) const { return sources_(pixel); }

  // As Mapping::IsWarped.
  bool IsWarped(cv::Point pixel) const {
    return FractionOf(pixel) != cv::Point() || HeadingOf(pixel) != 0;
  }

  // The position in the atlas of a point that lies `offset`, of at most half a pixel, from `pixel`.
  // It continues that pixel's piece, so it may leave the view by as much.
  cv::Point2d PositionNear(cv::Point pixel, cv::Point2d offset) const {
    const cv::Point whole = PositionOf(sources_(pixel));
    if (!IsWarped(pixel)) return {whole.x + offset.x, whole.y + offset.y};
    const cv::Point fraction = FractionOf(pixel);
    // How far the position moves, in units of a fraction, for one `step` on the canvas.
    const auto movement = [&](cv::Point step) -> cv::Point2d {
      const cv::Point usual =
          headings_.first == nullptr ? step : TurnedStep(step, headings_(pixel));
      cv::Point next = pixel + step;
      if (!canvas_.Locate(next) || sources_(next) == kNoSource) return usual * kFractionUnit;
      const cv::Point moved = PositionOf(sources_(next)) - whole;
      // As in Mapping::Continues.
      const bool continues =
          std::max(std::abs(moved.x - usual.x), std::abs(moved.y - usual.y)) <= 2;
      return continues ? moved * kFractionUnit + FractionOf(next) - fraction
                       : usual * kFractionUnit;
    };
    const cv::Point2d fine = whole * kFractionUnit + fraction;
    return (fine + movement({offset.x < 0 ? -1 : 1, 0}) * std::abs(offset.x) +
            movement({0, offset.y < 0 ? -1 : 1}) * std::abs(offset.y)) *
           (1.0 / kFractionUnit);
  }

 private:
  template <typename T>
  struct Plane {
    explicit Plane(const cv::Mat_<T>& image)
        : first(image.empty() ? nullptr : image[0]), stride(image.empty() ? 0 : image.stepT()) {}
    const T& operator()(cv::Point pixel) const { return first[pixel.y * stride + pixel.x]; }

    const T* first;
    size_t stride;
  };

  cv::Point FractionOf(cv::Point pixel) const {
    if (fractions_.first == nullptr) return {};
    return {fractions_(pixel)[0], fractions_(pixel)[1]};
  }
  int HeadingOf(cv::Point pixel) const { return headings_.first == nullptr ? 0 : headings_(pixel); }

  Canvas canvas_;
  Plane<Source> sources_;
  Plane<Fraction> fractions_;
  Plane<uint8_t> headings_;
};

}  // namespace texsynth
