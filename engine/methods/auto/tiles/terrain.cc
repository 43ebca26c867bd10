#include <algorithm>
#include <opencv2/core.hpp>

#include "engine/methods/auto/layers/border.h"
#include "engine/methods/auto/layers/regions.h"
#include "engine/methods/auto/tiles/frame.h"
#include "engine/methods/auto/tiles/tile_sets.h"

namespace texsynth {
namespace {

// Lengths are in tiles. This near an edge, the plan depends on that edge's corners alone.
constexpr float kMargin = 0.14F;
// How far the border strays from the plan.
constexpr double kReach = 0.1;
// The plan's own bends: their width, and how far they move it, at one deviation and at most.
constexpr double kBend = 0.4;
constexpr float kSway = 0.13F;
constexpr float kMostSway = 0.3F;

// For each pixel along an axis of the sheet.
struct Place {
  int tile;
  // The weight of the tile's second corner.
  float weight;
  // 0 near the tile's edges, and 1 in its middle.
  float freedom;
};

std::vector<Place> Places(int tile) {
  std::vector<Place> places(static_cast<size_t>(kSheetSide) * tile);
  for (int i = 0; i < std::ssize(places); ++i) {
    const float share = (static_cast<float>(i % tile) + 0.5F) / tile;
    const float weight = std::clamp((share - kMargin) / (1 - 2 * kMargin), 0.F, 1.F);
    places[i] = {i / tile, weight, std::min(1.F, 3 * std::min(weight, 1 - weight))};
  }
  return places;
}

// 255 where the second sample is planned.
cv::Mat1b PlanTerrain(cv::Size tile, Random random) {
  const double bend = kBend * ShortSide(tile);
  // All tiles bend alike at their edges, and each in its own way between them.
  const Noise shared(tile, bend, random.Fork(0));
  const Noise own(tile * kSheetSide, bend, random.Fork(1));
  const std::vector<Place> columns = Places(tile.width);
  const std::vector<Place> rows = Places(tile.height);
  cv::Mat1b plan(tile * kSheetSide);
  std::vector<float> shared_row;
  std::vector<float> own_row;
  for (int y = 0; y < plan.rows; ++y) {
    shared.Row(y % tile.height, shared_row);
    own.Row(y, own_row);
    std::array<float, kSheetSide + 1> levels;
    for (int i = 0; i <= kSheetSide; ++i) {
      levels[i] = CornerColor({i, rows[y].tile}) * (1 - rows[y].weight) +
                  CornerColor({i, rows[y].tile + 1}) * rows[y].weight;
    }
    for (int x = 0; x < plan.cols; ++x) {
      const auto [i, weight, freedom] = columns[x];
      const float free = freedom * rows[y].freedom;
      const float noise = free * own_row[x] + (1 - free) * shared_row[x - i * tile.width];
      const float level = levels[i] * (1 - weight) + levels[i + 1] * weight;
      plan(y, x) = level + std::clamp(kSway * noise, -kMostSway, kMostSway) > 0.5F ? 255 : 0;
    }
  }
  return plan;
}

// One tile fills all of a terrain's inside, so its blotches and landmarks would show as a grid.
absl::StatusOr<Solution> PlainestTile(const SampleModel& model, const Context& context) {
  TEXSYNTH_ASSIGN_OR_RETURN(const FaultMeter meter, MeterOfRepeatedParts(model, context));
  Solution best;
  double least = INFINITY;
  for (int i = 0; i < kTerrainTries; ++i) {
    const Context part =
        context.Part(1.0 * i / kTerrainTries, (i + 1.0) / kTerrainTries).Reseeded(i);
    TEXSYNTH_ASSIGN_OR_RETURN(Solution one,
                              Solve(model, {.known = {.canvas = model.canvas}}, {}, part));
    TEXSYNTH_ASSIGN_OR_RETURN(const FaultMap faults, MeasureFaults(meter, one.mapping, part));
    const double cost = faults.Cost({{}, model.canvas.size});
    if (cost >= least) continue;
    least = cost;
    best = std::move(one);
  }
  return best;
}

}  // namespace

absl::StatusOr<Solution> SolveTerrainSheet(const Task& task, std::span<const SampleModel> models,
                                           const Context& context) {
  const cv::Size tile = models[0].canvas.size;
  Solution sheet;
  std::array<Mapping, 2> layers;
  for (int i = 0; i < 2; ++i) {
    TEXSYNTH_ASSIGN_OR_RETURN(
        const Solution one,
        PlainestTile(models[i], context.Part(0.3 * i, 0.3 * (i + 1)).Reseeded(i)));
    layers[i] = OnEveryTile(models[i].InJobAtlas(one.mapping, task.atlas));
  }
  const double reach = kReach * ShortSide(tile);
  TEXSYNTH_ASSIGN_OR_RETURN(const Relief relief,
                            MeasureRelief(task, models, ReliefSigma(reach), context));
  const int top = StackingOrder(relief).back();
  const cv::Mat1b planned = PlanTerrain(tile, context.RandomAt(0)) == (top == 1 ? 255 : 0);
  Mapping& mapping = sheet.mapping = layers[1 - top];
  cv::Mat1b shows = planned;
  if (task.transition != 0) {
    Border border{task.canvas, planned, ~planned, reach, task.transition};
    border.tile = tile;
    if (relief.surfaces[1 - top].stone_size == 0) border.creeping = cv::Mat1b(planned.size(), 255);
    TEXSYNTH_ASSIGN_OR_RETURN(shows, CutBorder(border, relief, relief.surfaces[top], layers[top],
                                               mapping.sources, context.Part(0.6, 1)));
  }

  mapping.blend_radius = std::min(SharedBlendRadius(models), MostBlendRadius(tile));
  // The borders nearly always agree in shared regions. Copying them makes sure.
  const int depth = mapping.blend_radius + 1 + kBorderLockWidth;
  for (const SharedRegions& regions : SharedFrame(tile, depth, depth)) Stamp(regions, shows);
  CopyWhere(layers[top], shows, mapping);
  LockBorders(shows, mapping);
  return sheet;
}

}  // namespace texsynth
