#include "engine/methods/auto/tiles/frame.h"

#include <cstring>
#include <opencv2/core.hpp>

#include "engine/image/points.h"

namespace texsynth {
namespace {

cv::Point CornerOf(int index, cv::Size tile) {
  return {TileAt(index).x * tile.width, TileAt(index).y * tile.height};
}

}  // namespace

Mapping OnEveryTile(Mapping tile) {
  tile.canvas.size *= kSheetSide;
  tile.sources = cv::repeat(tile.sources, kSheetSide, kSheetSide);
  if (!tile.fractions.empty()) tile.fractions = cv::repeat(tile.fractions, kSheetSide, kSheetSide);
  return tile;
}

std::vector<SharedRegions> SharedCorners(cv::Size tile, int depth) {
  std::vector<SharedRegions> groups(2);
  for (int i = 0; i < kSheetTiles; ++i) {
    groups[CornerColor(TileAt(i))].emplace_back(CornerOf(i, tile) - cv::Point(depth, depth),
                                                cv::Size(2 * depth, 2 * depth));
  }
  return groups;
}

std::vector<SharedRegions> SharedFrame(cv::Size tile, int depth, int corner) {
  std::vector<SharedRegions> groups = SharedCorners(tile, corner);
  groups.resize(10);
  for (int i = 0; i < kSheetTiles; ++i) {
    const cv::Point at = CornerOf(i, tile);
    const std::array<int, 4> colors = CornerColors(TileAt(i));
    groups[2 + 2 * colors[0] + colors[1]].emplace_back(at.x + corner, at.y - depth,
                                                       tile.width - 2 * corner, 2 * depth);
    groups[6 + 2 * colors[0] + colors[2]].emplace_back(at.x - depth, at.y + corner, 2 * depth,
                                                       tile.height - 2 * corner);
  }
  return groups;
}

void Stamp(const SharedRegions& regions, cv::Mat& sheet) {
  const auto pixel = [&](cv::Point at) {
    return sheet.ptr(Wrap(at.y, sheet.rows), Wrap(at.x, sheet.cols));
  };
  for (size_t i = 1; i < regions.size() && !sheet.empty(); ++i) {
    ForPoints(regions[0], [&](cv::Point at) {
      std::memcpy(pixel(at - regions[0].tl() + regions[i].tl()), pixel(at), sheet.elemSize());
    });
  }
}

}  // namespace texsynth
