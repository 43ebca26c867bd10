#include "engine/render/tile_sheet.h"

#include <opencv2/imgproc.hpp>

#include "engine/image/geometry.h"

namespace texsynth {

int CornerColor(cv::Point corner) {
  // A de Bruijn torus.
  constexpr int kColors[kSheetSide][kSheetSide] = {
      {0, 0, 0, 1}, {0, 0, 1, 0}, {1, 0, 1, 1}, {0, 1, 1, 1}};
  return kColors[Wrap(corner.y, kSheetSide)][Wrap(corner.x, kSheetSide)];
}

std::array<int, 4> CornerColors(cv::Point tile) {
  return {CornerColor(tile), CornerColor(tile + cv::Point(1, 0)),
          CornerColor(tile + cv::Point(0, 1)), CornerColor(tile + cv::Point(1, 1))};
}

Features RandomMap(const Features& sheet, int side, bool clustered, Random random) {
  const cv::Size tile = (sheet.size() + cv::Size(kSheetSide - 1, kSheetSide - 1)) / kSheetSide;
  Features even;
  cv::resize(sheet, even, tile * kSheetSide, 0, 0, cv::INTER_LINEAR_EXACT);

  const int span = clustered ? 3 : 1;
  cv::Mat1i votes(side + span, side + span);
  for (int& vote : votes) vote = random.Below(2);
  const auto color = [&](int x, int y) {
    return 2 * cv::countNonZero(votes(cv::Rect(x, y, span, span))) > span * span ? 1 : 0;
  };
  Features map(tile * side);
  const auto rect = [&](cv::Point at) {
    return cv::Rect({at.x * tile.width, at.y * tile.height}, tile);
  };
  for (int y = 0; y < side; ++y) {
    for (int x = 0; x < side; ++x) {
      const std::array<int, 4> wanted = {color(x, y), color(x + 1, y), color(x, y + 1),
                                         color(x + 1, y + 1)};
      int index = 0;
      while (CornerColors(TileAt(index)) != wanted) ++index;
      even(rect(TileAt(index))).copyTo(map(rect({x, y})));
    }
  }
  return map;
}

}  // namespace texsynth
