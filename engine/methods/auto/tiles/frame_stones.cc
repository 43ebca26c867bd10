#include "engine/methods/auto/tiles/frame_stones.h"

#include <algorithm>
#include <opencv2/imgproc.hpp>
#include <span>

#include "engine/methods/auto/cells/warp.h"
#include "engine/methods/auto/tiles/frame.h"

namespace texsynth {
namespace {

constexpr int kCandidates = 96;
// Against Distortion: for each earlier use of a stone on the frame, and in the same outline.
constexpr double kUsageCost = 0.006;
constexpr double kTwinCost = 0.05;
// An outline that no other stone fits so well keeps its own.
constexpr double kMostDistortion = 0.04;

struct Territory {
  // With the tile's top left corner at the origin.
  Polygon outline;
  int label = 0;
  // It reaches into the frame along an upright edge, and along a level one.
  std::array<bool, 2> crosses = {};
};

// For each pixel of `tile` repeated two by two, the number of the nearest stone.
cv::Mat1i Territories(const CellLibrary& library, const SourceMap& tile, int& count) {
  cv::Mat1b joints(tile.size());
  std::transform(tile.begin(), tile.end(), joints.begin(), [&](Source source) {
    const cv::Point at = PositionOf(source);
    return library.LabelAt(at) != 0 && library.DistanceAt(at) == 0 ? 0 : 255;
  });
  cv::Mat1f distances;
  cv::Mat1i numbers;
  cv::distanceTransform(cv::repeat(joints, 2, 2), distances, numbers, cv::DIST_L2, 5,
                        cv::DIST_LABEL_CCOMP);
  count = std::ranges::max(std::span(numbers[0], numbers.total())) + 1;
  return numbers;
}

Polygon OutlineOf(const cv::Mat1b& mask, cv::Point offset) {
  std::vector<std::vector<cv::Point>> contours;
  cv::findContours(mask, contours, cv::RETR_EXTERNAL, cv::CHAIN_APPROX_SIMPLE, offset);
  std::vector<cv::Point> corners;
  cv::approxPolyDP(std::ranges::max(contours, {}, &std::vector<cv::Point>::size), corners, 1.2,
                   true);
  Polygon outline;
  for (const cv::Point corner : corners) outline.emplace_back(corner.x, corner.y);
  if (AreaOf(outline) < 0) std::ranges::reverse(outline);
  return outline;
}

std::vector<Territory> FrameTerritories(const CellLibrary& library, const SourceMap& tile,
                                        int depth) {
  int count = 0;
  const cv::Mat1i numbers = Territories(library, tile, count);
  std::vector<cv::Rect> boxes(count);
  for (int y = 0; y < numbers.rows; ++y) {
    for (int x = 0; x < numbers.cols; ++x) boxes[numbers(y, x)] |= cv::Rect(x, y, 1, 1);
  }
  const cv::Point origin = tile.size();
  const cv::Rect inner(1, 1, numbers.cols - 2, numbers.rows - 2);
  std::vector<Territory> territories;
  for (int number = 1; number < count; ++number) {
    const cv::Rect box = boxes[number] - origin;
    const cv::Point middle = (box.tl() + box.br()) / 2;
    const std::array<bool, 2> crosses = {box.x < depth && box.br().x > -depth,
                                         box.y < depth && box.br().y > -depth};
    // Of the copies of each stone, take the one that is nearest the origin.
    if (box.empty() || (boxes[number] & inner) != boxes[number] || (!crosses[0] && !crosses[1]) ||
        !middle.inside({-origin / 2, tile.size()})) {
      continue;
    }
    Polygon outline = OutlineOf(numbers(boxes[number]) == number, box.tl());
    if (AreaOf(outline) < 4) continue;
    const Source source = tile(Wrap(middle.y, tile.rows), Wrap(middle.x, tile.cols));
    territories.push_back({std::move(outline), library.LabelAt(PositionOf(source)), crosses});
  }
  return territories;
}

// Which of its stones a territory shows when it is placed at `corner`.
int ChoiceAt(const Territory& territory, const Shape& shape, cv::Point corner) {
  if (territory.crosses[0] && territory.crosses[1]) return CornerColor(corner);
  const int along = territory.crosses[0] ? 1 : 0;
  const cv::Point step(1 - along, along);
  if (shape.centre[along] < 0) corner -= step;
  return 2 * CornerColor(corner) + CornerColor(corner + step);
}

}  // namespace

absl::Status VaryFrameStones(const Layer& layer, const Mapping& first, int depth, Mapping& sheet,
                             const Context& context) {
  TEXSYNTH_ASSIGN_OR_RETURN(const CellLibrary library,
                            CellLibrary::Create(layer.task(), layer.analysis().cells, context));
  const cv::Size tile = first.canvas.size;
  std::vector<int> uses(library.cells().size());
  std::vector<WarpedCell> cells;
  Random random = context.RandomAt(0);
  for (const Territory& territory : FrameTerritories(library, first.sources, depth)) {
    const Shape shape = ShapeOf(territory.outline);
    const size_t choices = territory.crosses[0] && territory.crosses[1] ? 2 : 4;
    std::vector<int> labels = {territory.label};
    while (labels.size() < choices) {
      ++uses[labels.back()];
      int best = territory.label;
      double least = INFINITY;
      for (const int label : SomeWhole(library, kCandidates, random)) {
        const double distortion = Distortion(library.cells()[label].shape, shape);
        const double cost = distortion + kUsageCost * uses[label] +
                            kTwinCost * static_cast<double>(std::ranges::count(labels, label));
        if (distortion > kMostDistortion || cost >= least) continue;
        least = cost;
        best = label;
      }
      labels.push_back(best);
    }
    for (int i = 0; i < kSheetTiles; ++i) {
      const cv::Point corner = TileAt(i);
      const int label = labels[ChoiceAt(territory, shape, corner)];
      if (label == territory.label) continue;
      WarpedCell& cell = cells.emplace_back(WarpedCell{label, territory.outline, shape});
      const cv::Vec2d shift(corner.x * tile.width, corner.y * tile.height);
      for (cv::Vec2d& at : cell.outline) at += shift;
      cell.shape.centre += shift;
    }
  }
  const bool exact = sheet.fractions.empty();
  TEXSYNTH_RETURN_IF_ERROR(
      PaintCells(library, cells, Grid(sheet.canvas, library, 1), sheet, context));
  if (exact) sheet.fractions.release();
  return absl::OkStatus();
}

}  // namespace texsynth
