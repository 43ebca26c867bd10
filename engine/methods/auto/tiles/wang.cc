// Settles the corners of the tiles, then the edges between them, and then what those enclose. Each
// step solves the whole sheet, which gives several of each corner and edge to choose from.
#include <algorithm>
#include <opencv2/core.hpp>

#include "engine/methods/auto/tiles/frame.h"
#include "engine/methods/auto/tiles/tile_sets.h"

namespace texsynth {
namespace {

// Seams may run through this much of what lies beside the locked frame.
constexpr double kRoomInTiles = 1.0 / 12;
// A corner holds all stones that come this near, and they keep the stones of its edges apart.
constexpr double kCornerInStoneSizes = 0.7;
// In a narrower tile, the stones of two corners leave no room for whole ones between them.
constexpr double kFewestStoneSizesAcross = 4.5;
constexpr double kFewestStoneLengthsAcross = 2.9;
// The cost, on the scale of FaultMap::Cost, of each stone size by which a stone reaches towards the
// stones of another edge.
constexpr double kIntrusionCost = 10;

// The rows of one tile, continued over the sheet. Every tile must have its lines in the same
// places.
Rows OnEveryTile(const Rows& tile) {
  Rows sheet;
  if (tile.extents.empty()) return sheet;
  const int period = tile.extents.back().end - tile.extents.front().start;
  for (int i = 0; i < kSheetSide; ++i) {
    for (const cv::Range row : tile.extents) sheet.extents.push_back(row + i * period);
    sheet.profile.insert(sheet.profile.end(), tile.profile.begin(), tile.profile.end());
  }
  return sheet;
}

bool IsCramped(const CellLibrary& library, cv::Size tile) {
  cv::Size2d mean;
  for (const int label : library.whole()) {
    const cv::Size2d size = library.cells()[label].box.size();
    mean += size / static_cast<double>(library.whole().size());
  }
  return ShortSide(tile) < kFewestStoneSizesAcross * library.size() ||
         std::min(tile.width / mean.width, tile.height / mean.height) < kFewestStoneLengthsAcross;
}

// A sheet with the joints of `tile` in every tile, but with other stones between them. The eye
// finds a repeated stone far sooner than a repeated joint.
absl::StatusOr<Solution> WithJointsOf(const Solution& tile, const SampleModel& model,
                                      const Context& context) {
  Solution sheet{.mapping = OnEveryTile(tile.mapping)};
  CellPlan plan;
  for (int i = 0; i < kSheetTiles; ++i) {
    const cv::Size size = model.canvas.size;
    const cv::Point corner(TileAt(i).x * size.width, TileAt(i).y * size.height);
    for (const CanvasCell& cell : tile.cells)
      plan.openings.push_back({.outline = Moved(cell.outline, corner)});
  }
  TEXSYNTH_RETURN_IF_ERROR(FillOutlines(model.layout->library(), plan, sheet, context));
  return sheet;
}

// How far `outline` reaches from the edge `rect` towards the edges at right angles to it, in
// pixels. There it may meet any stone of those edges, which no measure of this sheet can foresee.
double Intrusion(const Polygon& outline, cv::Rect rect, cv::Size tile) {
  const auto to_edge = [](double at, int period) { return std::abs(std::remainder(at, period)); };
  double farthest = 0;
  for (size_t i = 0; i < outline.size() && rect.width != rect.height; ++i) {
    const double lead = to_edge(outline[i][1], tile.height) - to_edge(outline[i][0], tile.width);
    farthest = std::max(farthest, rect.width > rect.height ? lead : -lead);
  }
  return farthest;
}

// The cost of showing a corner or an edge over and over, with what is copied along: the stones that
// touch it, or else a margin of `room`.
double CostOfSharing(const SampleModel& model, const Solution& sheet, const FaultMap& faults,
                     cv::Rect rect, int room) {
  const cv::Point margin(room, room);
  if (sheet.cells.empty()) return faults.Cost({rect.tl() - margin, rect.br() + margin});
  double cost = 0;
  for (const int index : CellsIn(sheet, rect)) {
    const CanvasCell& cell = sheet.cells[index];
    if (cell.locked) continue;
    const cv::Rect bounds = BoundsOf(cell.outline);
    cost += faults.Cost(CentralPart(bounds, bounds.size() * 2 / 3)) +
            kIntrusionCost * Intrusion(cell.outline, rect, model.canvas.size) /
                model.layout->library().size();
  }
  return cost;
}

// For each group of shared regions, the one that catches the eye least is copied to all.
std::vector<SharedPart> Plainest(const SampleModel& model, const Solution& sheet,
                                 const FaultMap& faults, const std::vector<SharedRegions>& groups,
                                 int room, const Context& context) {
  std::vector<SharedPart> parts;
  for (const SharedRegions& regions : groups) {
    std::vector<double> costs(regions.size());
    context.runner().For(static_cast<int>(regions.size()), [&](int i) {
      if (!context.stopped()) costs[i] = CostOfSharing(model, sheet, faults, regions[i], room);
    });
    const cv::Rect best = regions[std::ranges::min_element(costs) - costs.begin()];
    for (const cv::Rect& region : regions) parts.push_back({best, region.tl()});
  }
  return parts;
}

}  // namespace

absl::StatusOr<CheckedSolution> SolveWangSheet(const SampleModel& model, const Variants& variants,
                                               std::vector<std::string>& warnings,
                                               const Context& context) {
  const cv::Size size = model.canvas.size;
  const auto step = [&](int i) { return context.Part(i / 3.0, (i + 1) / 3.0).Reseeded(i); };
  // Little is kept of the early steps, and that is the best of several, so they are not refined.
  const Effort draft{.passes = 0};
  TEXSYNTH_ASSIGN_OR_RETURN(const Solution tile, Solve(model, {.known = {.canvas = model.canvas}},
                                                       draft, context.Part(0, 0)));
  const Constraints rows{.known = {.canvas = {size * kSheetSide, true, true}},
                         .rows = OnEveryTile(tile.rows)};
  const int radius = std::min(model.blend_radius, MostBlendRadius(size));
  const int depth = radius + 2;
  const int room = cvFloor(kRoomInTiles * ShortSide(size));
  const bool has_cells = !tile.cells.empty();
  const bool cramped = has_cells && IsCramped(model.layout->library(), size);
  const int corner =
      !has_cells || cramped
          ? depth
          : std::max(depth, cvRound(kCornerInStoneSizes * model.layout->library().size()));
  TEXSYNTH_ASSIGN_OR_RETURN(const FaultMeter meter, MeterOfRepeatedParts(model, context));
  const auto sharing =
      [&](Solution& sheet,
          const std::vector<SharedRegions>& groups) -> absl::StatusOr<Constraints> {
    TEXSYNTH_ASSIGN_OR_RETURN(const FaultMap faults, MeasureFaults(meter, sheet.mapping, context));
    Constraints constraints =
        WithParts(rows, sheet, Plainest(model, sheet, faults, groups, room, context), room);
    constraints.rows = rows.rows;
    sheet = {};
    return constraints;
  };

  Solution sheet;
  if (cramped) {
    warnings.emplace_back(
        "a tile is so few stones wide that their joints repeat in every tile; use a larger --size");
    TEXSYNTH_ASSIGN_OR_RETURN(sheet, WithJointsOf(tile, model, step(1)));
  } else {
    TEXSYNTH_ASSIGN_OR_RETURN(sheet, Solve(model, rows, draft, step(0)));
    TEXSYNTH_ASSIGN_OR_RETURN(
        const Constraints corners,
        sharing(sheet, SharedCorners(size, has_cells ? corner : depth + room)));
    TEXSYNTH_ASSIGN_OR_RETURN(sheet, Solve(model, corners, draft, step(1)));
  }
  TEXSYNTH_ASSIGN_OR_RETURN(const Constraints frame,
                            sharing(sheet, SharedFrame(size, depth, corner)));
  const auto finish = [&](Mapping mapping, const Context&) -> absl::StatusOr<Mapping> {
    // Stones of two edges may overlap, and each tile then shows the same one.
    for (const SharedRegions& regions : SharedFrame(size, depth, depth)) {
      Stamp(regions, mapping.sources);
      Stamp(regions, mapping.fractions);
    }
    mapping.locked.release();
    mapping.blend_radius = radius;
    return mapping;
  };
  return SolveAndRepair(model, frame, {}, variants, finish, step(2));
}

}  // namespace texsynth
