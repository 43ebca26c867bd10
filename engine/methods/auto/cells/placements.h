// Carries the cells of the atlas through a source map, to see which of them its seams have cut.
#pragma once

#include <vector>

#include "engine/methods/auto/cells/library.h"

namespace texsynth {

// A coarse grid over the canvas. It always wraps: an axis that does not tile gets a margin past its
// end, which holds what hangs over either edge.
struct Grid {
  // Cells are about `across` squares wide, or as many pixels.
  Grid(const Canvas& on, const CellLibrary& library, int across);

  // The pixel in the middle of a square, without wrapping.
  cv::Point PixelOf(cv::Point square) const {
    return {cvFloor((square.x + 0.5) * step[0]), cvFloor((square.y + 0.5) * step[1])};
  }
  cv::Point SquareOf(const cv::Vec2d& pixel) const {
    return {cvFloor((pixel[0] + 0.5) / step[0]), cvFloor((pixel[1] + 0.5) / step[1])};
  }
  cv::Rect SquaresOf(cv::Rect pixels) const {
    return {SquareOf(cv::Vec2d(pixels.x, pixels.y)),
            SquareOf(cv::Vec2d(pixels.br().x, pixels.br().y)) + cv::Point(1, 1)};
  }
  cv::Point Wrapped(cv::Point square) const {
    return {Wrap(square.x, size.width), Wrap(square.y, size.height)};
  }

  // Wraps `pixel`. False if it then lies in the margin.
  bool Locate(cv::Point& pixel) const {
    pixel = {Wrap(pixel.x, period.width), Wrap(pixel.y, period.height)};
    return pixel.x < canvas.width && pixel.y < canvas.height;
  }

  cv::Size canvas;
  // The canvas with its margins.
  cv::Size period;
  cv::Size size;
  // Pixels per square.
  cv::Vec2d step;
};

// One copy of a cell on the canvas, or what is left of it.
struct PlacedCell {
  int label = 0;
  // From a pixel of the canvas, not wrapped, to its source.
  cv::Point shift;
  // The area that shows, and the middle of that.
  double visible = 0;
  cv::Vec2d visible_centre;
  // The cell is whole, and no seam crosses its stone.
  bool intact = false;
  // Some of it must stay.
  bool locked = false;

  cv::Vec2d OnCanvas(const cv::Vec2d& source) const { return source - cv::Vec2d(shift.x, shift.y); }
};

struct PlacedCells {
  std::vector<PlacedCell> all;
  // For each square, the index of the one that shows there, or -1.
  cv::Mat1i shown;
};

// A placement shows within `reach` of its stone, and is intact only if all within `rim` shows.
absl::StatusOr<PlacedCells> FindPlacements(const CellLibrary& library, const Grid& grid,
                                           const SourceMap& sources, const cv::Mat1b& locked,
                                           float reach, float rim, const Context& context);

// The indices of the placements that are not intact: the locked first, then the most visible.
std::vector<int> CutPlacements(const std::vector<PlacedCell>& all);

// Calls visit(pixel, source) for each pixel of the canvas that is not locked, and that the cell
// `label` has in its territory when it is placed at `shift`.
template <typename Visit>
void ForPixelsOf(const CellLibrary& library, int label, cv::Point shift, const Grid& grid,
                 const cv::Mat1b& locked, const Visit& visit) {
  const cv::Rect& box = library.cells()[label].box;
  for (cv::Point source = box.tl(); source.y < box.br().y; ++source.y) {
    for (source.x = box.x; source.x < box.br().x; ++source.x) {
      cv::Point pixel = source - shift;
      if (library.LabelAt(source) != label || !grid.Locate(pixel)) continue;
      if (locked.empty() || locked(pixel) == 0) visit(pixel, source);
    }
  }
}

}  // namespace texsynth
