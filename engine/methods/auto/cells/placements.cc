#include "engine/methods/auto/cells/placements.h"

#include <algorithm>
#include <map>

namespace texsynth {

Grid::Grid(const Canvas& on, const CellLibrary& library, int across)
    : canvas(on.size), period(on.size) {
  cv::Size margin;
  for (const int label : library.whole()) {
    const cv::Rect& box = library.cells()[label].box;
    margin = {std::max(margin.width, box.width), std::max(margin.height, box.height)};
  }
  if (!on.wrap_x) period.width += 2 * margin.width;
  if (!on.wrap_y) period.height += 2 * margin.height;
  const int side = std::max(1, cvRound(library.size() / across));
  size = (period + cv::Size(side - 1, side - 1)) / side;
  step = ScaleBetween(size, period);
}

absl::StatusOr<PlacedCells> FindPlacements(const CellLibrary& library, const Grid& grid,
                                           const SourceMap& sources, const cv::Mat1b& locked,
                                           float reach, float rim, const Context& context) {
  PlacedCells found{.shown = cv::Mat1i(grid.size, -1)};
  std::vector<PlacedCell>& all = found.all;
  const double square_area = grid.step[0] * grid.step[1];
  // A placement is identified by its label and the place of its box on the canvas.
  using Key = std::array<int, 3>;
  std::map<Key, int> indices;
  std::vector<Key> keys;
  // The pixel of each square that is not in the margin.
  std::vector<int> columns;
  for (int x = 0; x < grid.size.width && grid.PixelOf({x, 0}).x < grid.canvas.width; ++x)
    columns.push_back(grid.PixelOf({x, 0}).x);
  for (int y = 0; y < grid.size.height && grid.PixelOf({0, y}).y < grid.canvas.height; ++y) {
    if (y % 64 == 0) TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
    const int row = grid.PixelOf({0, y}).y;
    const uint8_t* locks = locked.empty() ? nullptr : locked[row];
    const int* above = found.shown[std::max(y - 1, 0)];
    int* shown = found.shown[y];
    // Most squares show the same cell as the one before, at the same shift.
    int index = -1;
    Key last{};
    for (int x = 0; x < std::ssize(columns); ++x) {
      const cv::Point source = PositionOf(sources(row, columns[x]));
      const int label = library.LabelAt(source);
      if (label == 0 || library.DistanceAt(source) > reach) continue;
      const cv::Point shift = source - cv::Point(columns[x], row);
      if (label != last[0] || shift.x != last[1] || shift.y != last[2]) {
        last = {label, shift.x, shift.y};
        const cv::Point corner = library.cells()[label].box.tl();
        const Key key = {label, Wrap(corner.x - shift.x, grid.period.width),
                         Wrap(corner.y - shift.y, grid.period.height)};
        index = above[x] >= 0 && keys[above[x]] == key
                    ? above[x]
                    : indices.try_emplace(key, all.size()).first->second;
        if (index == std::ssize(all)) {
          all.push_back({label, corner - cv::Point(key[1], key[2])});
          keys.push_back(key);
        }
      }
      PlacedCell& placement = all[shown[x] = index];
      placement.visible += 1;
      placement.visible_centre[0] += source.x - placement.shift.x;
      placement.visible_centre[1] += source.y - placement.shift.y;
      if (locks != nullptr && locks[columns[x]] != 0 &&
          (library.DistanceAt(source) == 0 || !library.cells()[label].whole))
        placement.locked = true;
    }
  }

  const auto is_intact = [&](int index) {
    const PlacedCell& placement = all[index];
    const Cell& cell = library.cells()[placement.label];
    if (!cell.sound) return false;
    const cv::Rect squares = grid.SquaresOf(cell.box - placement.shift);
    for (cv::Point square = squares.tl(); square.y < squares.br().y; ++square.y) {
      for (square.x = squares.x; square.x < squares.br().x; ++square.x) {
        if (found.shown(grid.Wrapped(square)) == index) continue;
        cv::Point pixel = grid.PixelOf(square);
        const cv::Point source = pixel + placement.shift;
        if (library.LabelAt(source) == placement.label && library.DistanceAt(source) <= rim &&
            grid.Locate(pixel)) {
          return false;
        }
      }
    }
    // A seam between two squares may still take a sliver off the stone.
    const float near = std::min<float>(rim, library.precision());
    bool intact = true;
    ForRowsOf(cell.box, placement.shift, grid, [&](cv::Point source, cv::Point pixel, int length) {
      const Source* shown = &sources(pixel);
      const CellLibrary::Row row = library.RowAt(source.y);
      for (int i = 0; i < length && intact;) {
        if (shown[i] == SourceAt(source) + i) {
          i += RunLength(shown + i, length - i, 1);
        } else {
          intact = !row.Has(source.x + i++, placement.label, near);
        }
      }
    });
    return intact;
  };
  TEXSYNTH_RETURN_IF_ERROR(
      context.ParallelRows(1024, static_cast<int>(all.size()), [&](int begin, int end) {
        for (int index = begin; index < end; ++index) {
          all[index].visible_centre /= all[index].visible;
          all[index].visible *= square_area;
          all[index].intact = is_intact(index);
        }
      }));
  return found;
}

std::vector<int> CutPlacements(const std::vector<PlacedCell>& all) {
  std::vector<int> cut;
  for (int index = 0; index < std::ssize(all); ++index) {
    if (!all[index].intact) cut.push_back(index);
  }
  std::ranges::stable_sort(cut, std::greater(), [&](int index) {
    return std::pair(all[index].locked, all[index].visible);
  });
  return cut;
}

}  // namespace texsynth
