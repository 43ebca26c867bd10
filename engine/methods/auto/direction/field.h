// Which way a sample's x axis is to run at each place, on a coarse grid over the canvas.
#pragma once

#include <opencv2/core/mat.hpp>
#include <optional>

#include "engine/image/geometry.h"

namespace texsynth {

// A field of lines: a direction and its opposite are the same, but at the first node of a piece.
struct Field {
  Canvas canvas;
  // The images have one node for each equal block of the canvas.
  cv::Mat1d degrees;
  // 255 where the direction was asked for, and on a wider area where the sample may show.
  cv::Mat1b asked;
  cv::Mat1b domain;
  // It covers the canvas in one piece. Otherwise each stroke is a piece of its own.
  bool is_whole = false;

  bool Tiles() const { return is_whole && (canvas.wrap_x || canvas.wrap_y); }
  Canvas grid() const { return {degrees.size(), canvas.wrap_x, canvas.wrap_y}; }
  // The size of a block, in pixels.
  cv::Vec2d spacing() const { return ScaleBetween(degrees.size(), canvas.size); }
};

Field EvenField(const Canvas& canvas, double degrees);

// `flow` is as in Direction. Where it asks for nothing, it is continued from around. Unset if that
// is everywhere.
std::optional<Field> FieldOfFlow(const Canvas& canvas, const cv::Mat2f& flow);

// The run of the stroke that `mask` marks on the canvas, from the direction of its edges. The
// domain reaches `margin` pixels beyond it. Unset if the mask is no stroke, but a blob or nothing.
std::optional<Field> FieldOfStroke(const Canvas& canvas, const cv::Mat1b& mask, double margin);

}  // namespace texsynth
