#include "engine/methods/auto/tiles/frame.h"

#include <cstring>
#include <opencv2/core.hpp>

#include "absl/strings/str_replace.h"

namespace texsynth {
namespace {

cv::Point CornerAt(cv::Point corner, cv::Size tile) {
  return {corner.x * tile.width, corner.y * tile.height};
}

// Calls visit(pixel of the sheet, pixel of the rectangle), as pointers.
template <typename Visit>
void ForPixels(const cv::Mat& sheet, cv::Point corner, cv::Mat& piece, const Visit& visit) {
  for (int y = 0; y < piece.rows; ++y) {
    uint8_t* row = sheet.data + sheet.step * Wrap(corner.y + y, sheet.rows);
    for (int x = 0; x < piece.cols; ++x)
      visit(row + sheet.elemSize() * Wrap(corner.x + x, sheet.cols), piece.ptr(y, x));
  }
}

}  // namespace

std::vector<Twins> CornerTwins(cv::Size tile, int depth) {
  std::vector<Twins> twins(2);
  for (int i = 0; i < kSheetTiles; ++i) {
    twins[CornerColor(TileAt(i))].emplace_back(CornerAt(TileAt(i), tile) - cv::Point(depth, depth),
                                               cv::Size(2 * depth, 2 * depth));
  }
  return twins;
}

std::vector<Twins> EdgeTwins(cv::Size tile, int depth, int inset) {
  std::vector<Twins> twins(8);
  for (int i = 0; i < kSheetTiles; ++i) {
    const cv::Point at = CornerAt(TileAt(i), tile);
    const std::array<int, 4> colors = CornerColors(TileAt(i));
    twins[2 * colors[0] + colors[1]].emplace_back(at.x + inset, at.y - depth,
                                                  tile.width - 2 * inset, 2 * depth);
    twins[4 + 2 * colors[0] + colors[2]].emplace_back(at.x - depth, at.y + inset, 2 * depth,
                                                      tile.height - 2 * inset);
  }
  return twins;
}

std::vector<Twins> FrameTwins(cv::Size tile, int depth) {
  std::vector<Twins> twins = CornerTwins(tile, depth);
  for (Twins& edges : EdgeTwins(tile, depth, depth)) twins.push_back(std::move(edges));
  return twins;
}

void Stamp(const cv::Mat& from, cv::Rect rect, const Twins& twins, cv::Mat& to) {
  if (rect.empty() || from.empty()) return;
  cv::Mat piece(rect.size(), from.type());
  const size_t bytes = from.elemSize();
  ForPixels(from, rect.tl(), piece,
            [&](uint8_t* in, uint8_t* out) { std::memcpy(out, in, bytes); });
  for (const cv::Rect& twin : twins)
    ForPixels(to, twin.tl(), piece,
              [&](uint8_t* out, uint8_t* in) { std::memcpy(out, in, bytes); });
}

Assessment TileSetMethod::Assess() const {
  Assessment assessment = LayeredMethod::Assess();
  for (std::string& warning : assessment.warnings)
    absl::StrReplaceAll({{"the output", "a tile"}, {", or --no-tile", ""}}, &warning);
  return assessment;
}

void Mark(const std::vector<Twins>& twins, cv::Mat1b& mask) {
  const cv::Mat1b set(1, 1, 255);
  for (const Twins& group : twins) Stamp(set, group.front(), group, mask);
}

}  // namespace texsynth
