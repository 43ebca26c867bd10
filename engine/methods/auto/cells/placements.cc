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
  // By label, and the place of its box on the canvas.
  std::map<std::array<int, 3>, int> indices;
  for (int y = 0; y < grid.size.height; ++y) {
    if (y % 64 == 0) TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
    std::array<int, 3> last_key{};
    for (int x = 0, index = -1; x < grid.size.width; ++x) {
      cv::Point pixel = grid.PixelOf({x, y});
      if (!grid.Locate(pixel)) continue;
      const cv::Point source = PositionOf(sources(pixel));
      const int label = library.LabelAt(source);
      if (label == 0 || library.DistanceAt(source) > reach) continue;
      const cv::Point corner = library.cells()[label].box.tl();
      const cv::Point place = corner - source + pixel;
      const std::array<int, 3> key = {label, Wrap(place.x, grid.period.width),
                                      Wrap(place.y, grid.period.height)};
      if (key != last_key) {
        index = indices.try_emplace(last_key = key, all.size()).first->second;
        if (index == std::ssize(all)) all.push_back({label, corner - cv::Point(key[1], key[2])});
      }
      PlacedCell& placement = all[found.shown(y, x) = index];
      placement.visible += square_area;
      placement.visible_centre += placement.OnCanvas(cv::Vec2d(source.x, source.y)) * square_area;
      placement.locked = placement.locked || (!locked.empty() && locked(pixel) != 0);
    }
  }

  const auto is_intact = [&](int index) {
    const PlacedCell& placement = all[index];
    const Cell& cell = library.cells()[placement.label];
    if (!cell.whole) return false;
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
    return true;
  };
  TEXSYNTH_RETURN_IF_ERROR(
      context.ParallelRows(1024, static_cast<int>(all.size()), [&](int begin, int end) {
        for (int index = begin; index < end; ++index) {
          all[index].visible_centre /= all[index].visible;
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
