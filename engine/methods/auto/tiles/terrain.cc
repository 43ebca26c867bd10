#include <algorithm>
#include <opencv2/core.hpp>

#include "engine/methods/auto/layers/border.h"
#include "engine/methods/auto/layers/regions.h"
#include "engine/methods/auto/tiles/frame.h"
#include "engine/methods/auto/tiles/salience.h"
#include "engine/methods/auto/tiles/tile_sets.h"

namespace texsynth {
namespace {

// Lengths in tiles. This near an edge, the plan depends on that edge's corners alone.
constexpr float kMargin = 0.14F;
// How far the border strays from the plan.
constexpr double kReach = 0.1;
// The plan's own bends: their width, and how far they move it, at one deviation and at most.
constexpr double kBend = 0.4;
constexpr float kSway = 0.13F;
constexpr float kMostSway = 0.3F;
// Each sample is grown this often.
constexpr int kTries = 12;
// Blotches and small landmarks are sought in blocks of these shares of a tile.
constexpr double kBlotch = 1.0 / 4;
constexpr double kLandmark = 1.0 / 16;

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
absl::StatusOr<Mapping> PlainestTile(const Task& task, Layer& layer, const Canvas& tile,
                                     const Context& context) {
  Sample own = task.sample;
  own.usable = cv::Mat1b(own.size(), 0);
  const cv::Rect region = layer.views().front().region;
  task.sample.usable(region).copyTo(own.usable(region));
  const Salience blotches(own, cvRound(kBlotch * ShortSide(tile.size)));
  const Salience landmarks(own, cvRound(kLandmark * ShortSide(tile.size)));
  const cv::Rect whole({}, tile.size);
  Mapping best;
  double least = INFINITY;
  for (int i = 0; i < kTries; ++i) {
    const Context part = context.Part(1.0 * i / kTries, (i + 1.0) / kTries).Reseeded(i);
    TEXSYNTH_ASSIGN_OR_RETURN(Mapping one, layer.Solve(tile, {}, part));
    const double cost = blotches.Of(one.sources, whole) + landmarks.Of(one.sources, whole);
    if (cost >= least) continue;
    least = cost;
    best = std::move(one);
  }
  return best;
}

Mapping OnEveryTile(Mapping tile) {
  tile.canvas.size *= kSheetSide;
  tile.sources = cv::repeat(tile.sources, kSheetSide, kSheetSide);
  if (!tile.fractions.empty()) tile.fractions = cv::repeat(tile.fractions, kSheetSide, kSheetSide);
  return tile;
}

class Terrain : public TileSetMethod {
 public:
  absl::StatusOr<Cost> Estimate(const JobDimensions& job) const override {
    JobDimensions tile = job;
    tile.canvas = TileOf(job.canvas);
    TEXSYNTH_ASSIGN_OR_RETURN(Cost cost, EstimateLayer(tile));
    const int64_t area = Area(job.canvas.size);
    cost.seconds = 2 * kTries * cost.seconds + 1e-7 * static_cast<double>(area);
    cost.bytes += kBorderBytes * area;
    cost.bytes_per_atlas_pixel += kLayerBytes;
    cost.kept_bytes = 3 * area;
    return cost;
  }

  absl::StatusOr<Atlas> Prepare(const Task& task, const Context& context) override {
    TEXSYNTH_ASSIGN_OR_RETURN(Atlas atlas, MakeLayers(task, TileOf(task.canvas), context));
    if (layers().size() != 2) return NothingToCopy();
    return atlas;
  }

  absl::StatusOr<Mapping> Run(const Task& task, const Context& context) override {
    const Canvas tile = TileOf(task.canvas);
    std::array<Mapping, 2> grown;
    for (int i = 0; i < 2; ++i) {
      const Context part = context.Part(0.3 * i, 0.3 * (i + 1)).Reseeded(i);
      TEXSYNTH_RETURN_IF_ERROR(layers()[i].Bind(task, part.Part(0, 0)));
      TEXSYNTH_ASSIGN_OR_RETURN(const Mapping one, PlainestTile(task, layers()[i], tile, part));
      grown[i] = OnEveryTile(one);
    }
    const double reach = kReach * ShortSide(tile.size);
    TEXSYNTH_ASSIGN_OR_RETURN(const Relief relief,
                              MeasureRelief(task, layers(), ReliefSigma(reach), context));
    const int top = StackingOrder(relief).back();
    const cv::Mat1b planned = PlanTerrain(tile.size, context.RandomAt(0)) == (top == 1 ? 255 : 0);
    Mapping& sheet = grown[1 - top];
    TEXSYNTH_ASSIGN_OR_RETURN(
        cv::Mat1b shows,
        CutBorder({task.canvas, planned, ~planned, reach, tile.size}, relief, relief.surfaces[top],
                  grown[top].sources, sheet.sources, context.Part(0.6, 1)));

    sheet.blend_radius = std::min(SharedBlendRadius({grown[0].blend_radius, grown[1].blend_radius}),
                                  MostBlendRadius(tile.size));
    // Twins agree nearly always. This makes it always.
    for (const Twins& twins : FrameTwins(tile.size, sheet.blend_radius + 1 + kBorderLockWidth))
      Stamp(shows, twins[0], twins, shows);
    CopyWhere(grown[top], shows, sheet);
    LockBorders(shows, sheet);
    TEXSYNTH_RETURN_IF_ERROR(NoteOptions());
    return sheet;
  }
};

}  // namespace

const MethodInfo& TerrainMethod() {
  static const MethodInfo kInfo =
      InPlaceOfAuto(kTiles | kSeveralSamples | kSampleMask | kTurns,
                    []() -> std::unique_ptr<Method> { return std::make_unique<Terrain>(); });
  return kInfo;
}

}  // namespace texsynth
