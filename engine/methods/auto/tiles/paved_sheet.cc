#include "engine/methods/auto/tiles/paved_sheet.h"

#include <algorithm>
#include <optional>

#include "engine/methods/auto/cells/paving.h"
#include "engine/methods/auto/cells/quarry.h"
#include "engine/methods/auto/tiles/frame.h"

namespace texsynth {
namespace {

// In stones. A corner holds all that come this near, and they keep its edges' stones apart.
constexpr double kCornerReach = 0.7;
// Against Site::fault: for a stone's squared error in area, as a share of the typical one, since
// the eye finds an odd stone again; and for each typical area that reaches into another edge's
// side.
constexpr double kOddCost = 0.1;
constexpr double kIntrusionCost = 30;

// The area of a stone on a `level` edge that is nearer to an upright one, or the reverse. It may
// meet any stone of that edge there. Each tile is a whole number of the grid's squares.
double Intrusion(const Quarry& quarry, int stone, bool level) {
  constexpr int kClearance = 3;
  const Grid& grid = quarry.grid();
  const cv::Size tile = grid.size / kSheetSide;
  const auto count = std::ranges::count_if(quarry.SquaresOf(stone), [&](cv::Point square) {
    const int x = std::min(square.x % tile.width, tile.width - 1 - square.x % tile.width);
    const int y = std::min(square.y % tile.height, tile.height - 1 - square.y % tile.height);
    return (level ? x - y : y - x) < kClearance;
  });
  return static_cast<double>(count) * grid.step[0] * grid.step[1];
}

// How unfit the stones in `rect` are to be shown over and over.
double CostOf(const Quarry& quarry, cv::Rect rect, double typical_area) {
  double cost = 0;
  for (const int stone : quarry.StonesIn(rect)) {
    const Site& site = quarry.SiteOf(stone);
    if (site.fixed) continue;
    const double error = site.shape.area / typical_area - 1;
    cost += site.fault + kOddCost * error * error;
    if (rect.width != rect.height)
      cost += kIntrusionCost * Intrusion(quarry, stone, rect.width > rect.height) / typical_area;
  }
  return cost;
}

// For each group of twins, the stones of the best are copied to all.
std::vector<Quarry::Copy> BestOf(const Quarry& quarry, const std::vector<Twins>& groups,
                                 double stone_size) {
  std::vector<Quarry::Copy> copies;
  for (const Twins& twins : groups) {
    const cv::Rect best = std::ranges::min(
        twins, {}, [&](cv::Rect rect) { return CostOf(quarry, rect, stone_size * stone_size); });
    for (const cv::Rect& twin : twins) {
      for (const int stone : quarry.StonesIn(best))
        copies.push_back({stone, twin.tl() - best.tl()});
    }
  }
  return copies;
}

}  // namespace

absl::StatusOr<Mapping> PaveSheet(const Layer& layer, const Mapping& patches, int depth,
                                  const Context& context) {
  TEXSYNTH_ASSIGN_OR_RETURN(
      const CellLibrary library,
      CellLibrary::Create(layer.task(), layer.analysis().cells, context.Part(0, 0)));
  const Paver paver(library);
  const Canvas tile = TileOf(patches.canvas);
  Grid grid = paver.GridOver(tile);
  grid.canvas = grid.period = patches.canvas.size;
  grid.size *= kSheetSide;

  std::vector<Twins> frame;
  std::optional<Quarry> quarry;
  const auto copy_frame = [&](Partition& partition, Mapping& mapping) {
    if (quarry) quarry->CopyInto(BestOf(*quarry, frame, library.size()), partition, mapping);
  };
  const auto pave = [&](int step) {
    // The patches move by a tile, so that each step starts from others.
    Mapping mapping = patches;
    mapping.sources = SourceMap(grid.canvas);
    Stamp(patches.sources, {{step * tile.size.width, 0}, grid.canvas}, {{{}, grid.canvas}},
          mapping.sources);
    return paver.RepairAround(grid, Keeps::kFrame, mapping, copy_frame,
                              context.Part(step / 3.0, (step + 1) / 3.0).Reseeded(step));
  };
  const int corner = std::max(depth, cvRound(kCornerReach * library.size()));
  int step = 0;
  for (const std::vector<Twins>& more :
       {CornerTwins(tile.size, corner), EdgeTwins(tile.size, depth, corner)}) {
    TEXSYNTH_ASSIGN_OR_RETURN(Paver::Finished paved, pave(step++));
    quarry.emplace(grid, std::move(paved.partition), std::move(paved.mapping));
    frame.insert(frame.end(), more.begin(), more.end());
  }
  TEXSYNTH_ASSIGN_OR_RETURN(const Paver::Finished paved, pave(step));
  return paved.mapping;
}

}  // namespace texsynth
