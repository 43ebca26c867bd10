// Carries the cells of the atlas through a source map, to see which of them its seams have cut.
#pragma once

#include <vector>

#include "engine/image/points.h"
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
  // The offset from a pixel of the canvas, not wrapped, to its source.
  cv::Point shift;
  // The area that shows, and the middle of that.
  double visible = 0;
  cv::Vec2d visible_centre;
  // The cell is sound, and no seam crosses its stone.
  bool intact = false;
  // Some of its stone is locked.
  bool locked = false;

  cv::Vec2d OnCanvas(const cv::Vec2d& source) const { return source - cv::Vec2d(shift.x, shift.y); }
};

struct PlacedCells {
  std::vector<PlacedCell> all;
  // For each square, the index of the one that shows there, or -1.
  cv::Mat1i shown;
};

// A placement shows within `reach` of its stone, and is intact only if all within `rim` shows. Up
// to the library's precision from the stone, that is checked at every pixel.
absl::StatusOr<PlacedCells> FindPlacements(const CellLibrary& library, const Grid& grid,
                                           const SourceMap& sources, const cv::Mat1b& locked,
                                           float reach, float rim, const Context& context);

// The indices of the placements that are not intact: the locked first, then the most visible.
std::vector<int> CutPlacements(const std::vector<PlacedCell>& all);

// Calls visit(source, pixel, length) for each row of `box`, which lies at `box - shift` on the
// canvas. Rows are split where they wrap, and what falls outside the canvas is left out.
template <typename Visit>
void ForRowsOf(cv::Rect box, cv::Point shift, const Grid& grid, const Visit& visit) {
  for (int x = box.x, length = 0; x < box.br().x; x += length) {
    const int column = Wrap(x - shift.x, grid.period.width);
    const bool shows = column < grid.canvas.width;
    length = std::min(box.br().x - x, (shows ? grid.canvas : grid.period).width - column);
    for (int y = box.y; y < box.br().y && shows; ++y) {
      const int row = Wrap(y - shift.y, grid.period.height);
      if (row < grid.canvas.height) visit(cv::Point(x, y), cv::Point(column, row), length);
    }
  }
}

// Calls visit(shown, own) for each pixel of `mapping` that is not locked, and that `placement` has
// in its territory within `reach` of its stone. `shown` is the source there, for it to change.
template <typename Visit>
void ForPixelsOf(const CellLibrary& library, const PlacedCell& placement, float reach,
                 const Grid& grid, Mapping& mapping, const Visit& visit) {
  const bool has_locks = !mapping.locked.empty();
  const int label = placement.label;
  ForRowsOf(library.cells()[label].box, placement.shift, grid,
            [&](cv::Point source, cv::Point pixel, int length) {
              const CellLibrary::Row row = library.RowAt(source.y);
              const uint8_t* locks = has_locks ? &mapping.locked(pixel) : nullptr;
              Source* shown = &mapping.sources(pixel);
              for (int i = 0, end = 0; i < length; i = end) {
                end = row.EndOfRun(source.x + i, source.x + length) - source.x;
                if (!row.Has(source.x + i, label, INFINITY)) continue;
                for (; i < end; ++i) {
                  if (row.Has(source.x + i, label, reach) && (!has_locks || locks[i] == 0))
                    visit(shown[i], SourceAt(source) + i);
                }
              }
            });
}

}  // namespace texsynth
