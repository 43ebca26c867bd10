// Lays a mapping onto another canvas along curved coordinates. The result is a mapping again, so
// the samples are still resampled only once.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "engine/render/mapping.h"

namespace texsynth {

// For each point of a canvas, a position on a flat one. Positions are measured from the edges, so
// those of pixels end in .5.
struct Bend {
  // The positions at the middles of a block and its eight neighbours, row by row. They are the
  // control points of a quadratic B-spline over that block.
  using Block = std::array<cv::Vec2d, 9>;

  Canvas canvas;
  // The canvas is divided into this many equal blocks.
  cv::Size grid;
  // Row by row. Unset where nothing of the flat canvas will show.
  std::vector<std::optional<Block>> blocks;
  // If the flat canvas wraps, its next copy below is shifted right by `twist.x`, and its next copy
  // to the right is shifted down by `twist.y`. At most one of them is not 0.
  cv::Point twist;
  // The row or column of the flat canvas at which a copy begins, if it has a twist.
  int seam = 0;

  // Unset outside the blocks.
  std::optional<cv::Vec2d> At(cv::Point pixel) const;

  // `position` on the copy of `flat` that begins at the seam.
  cv::Vec2d Untwisted(cv::Vec2d position, cv::Size flat) const;
};

// The pixel of `canvas` that is nearest to `pixel`, once that is wrapped.
inline cv::Point NearestPixel(const Canvas& canvas, cv::Point pixel) {
  if (canvas.Locate(pixel)) return pixel;
  return {std::clamp(pixel.x, 0, canvas.size.width - 1),
          std::clamp(pixel.y, 0, canvas.size.height - 1)};
}

// `flat` with its locks, as `bend` lays it.
absl::StatusOr<Mapping> Bent(const Mapping& flat, const Bend& bend, const Context& context);

}  // namespace texsynth
