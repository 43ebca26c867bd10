#include <algorithm>
#include <opencv2/core.hpp>
#include <optional>

#include "engine/image/masks.h"
#include "engine/image/probes.h"
#include "engine/methods/auto/cells/keeper.h"
#include "engine/methods/auto/jogs.h"
#include "engine/methods/auto/tiles/frame.h"
#include "engine/methods/auto/tiles/frame_stones.h"
#include "engine/methods/auto/tiles/paved_sheet.h"
#include "engine/methods/auto/tiles/recut.h"
#include "engine/methods/auto/tiles/salience.h"
#include "engine/methods/auto/tiles/tile_sets.h"
#include "engine/patches/patches.h"

namespace texsynth {
namespace {

// In tiles. A larger patch would have to match the frame on both sides at once.
constexpr double kLargestPatchShare = 0.45;
// Beyond the locked frame, this share of a tile is offered to the cuts.
constexpr double kRoomShare = 1.0 / 12;
// Landmarks are sought in blocks of this share of a tile.
constexpr double kLandmarkShare = 1.0 / 16;
// In a narrower tile, the stones of two corners leave no room for whole ones between them.
constexpr double kFewestStonesAcross = 4.5;

// Later steps build on what a layer gives, so it must be left unwarped, as a variant's frame is.
Task AsVariants(Task task) {
  task.has_variants = true;
  return task;
}

Partial Empty(cv::Size size) { return {SourceMap(size, kNoSource), cv::Mat1b(size, 0)}; }

// Keeps the same `parts` of each tile of `sources`, unlocked.
Partial PartsOf(const SourceMap& sources, cv::Size tile, std::initializer_list<cv::Rect> parts) {
  Partial partial = Empty(sources.size());
  for (int i = 0; i < kSheetTiles; ++i) {
    for (const cv::Rect part : parts) {
      const cv::Rect rect = part + cv::Point(TileAt(i).x * tile.width, TileAt(i).y * tile.height);
      sources(rect).copyTo(partial.start(rect));
    }
  }
  return partial;
}

Partial MiddlesOf(const SourceMap& sources, cv::Size tile, int inset) {
  inset = std::min(inset, (ShortSide(tile) - 1) / 2);
  return PartsOf(sources, tile, {CentralPart({{}, tile}, tile - cv::Size(2 * inset, 2 * inset))});
}

Partial CrossesOf(const SourceMap& sources, cv::Size tile, int width) {
  return PartsOf(sources, tile,
                 {CentralPart({{}, tile}, {width, tile.height}),
                  CentralPart({{}, tile}, {tile.width, width})});
}

// Gives each of the `corners` of `sources` a random square of the sample. False if none fits.
bool CutFromSample(const Sample& sample, const std::vector<Twins>& corners, Random random,
                   SourceMap& sources) {
  const cv::Size size = corners[0][0].size();
  const cv::Rect region = sample.regions[0];
  if (2 * size.width > ShortSide(region.size())) return false;
  const cv::Mat1b fits = UsableCorners(sample.usable(region), size);
  const std::vector<cv::Point> places = Probes(fits.size(), fits);
  if (fits(places.front()) == 0) return false;
  SourceMap square(size);
  for (const Twins& twins : corners) {
    for (const cv::Rect& corner : twins) {
      const cv::Point from = region.tl() + places[random.Below(static_cast<int>(places.size()))];
      for (int i = 0; i < size.area(); ++i)
        square(i) = SourceAt(from + cv::Point(i % size.width, i / size.width));
      Stamp(square, {{}, size}, {corner}, sources);
    }
  }
  return true;
}

class Wang : public TileSetMethod {
 public:
  absl::StatusOr<Cost> Estimate(const JobDimensions& job) const override {
    TEXSYNTH_ASSIGN_OR_RETURN(Cost cost, EstimateLayer(job));
    cost.seconds *= 3;
    // The sheet of the step before, and the partial one made from it.
    cost.bytes += 11 * Area(job.canvas.size);
    cost.bytes_per_atlas_pixel += 5;
    return cost;
  }

  absl::StatusOr<Atlas> Prepare(const Task& task, const Context& context) override {
    const Canvas tile = TileOf(task.canvas);
    const int patch = std::max(4, cvRound(kLargestPatchShare * ShortSide(tile.size)));
    if (!GetOptions(Options()).contains("patch_size") &&
        patch < std::min(UsualPatch(ShortSide(task.sample.size())),
                         LargestUsableSquare(task.sample.usable) / 2)) {
      TEXSYNTH_RETURN_IF_ERROR(SetOptions(Options(), {{"patch_size", int64_t{patch}}}));
    }
    TEXSYNTH_ASSIGN_OR_RETURN(Atlas atlas, MakeLayers(task, tile, context));
    // A layer keeps to one canvas, so the sheet needs a second one, with the same views.
    TEXSYNTH_ASSIGN_OR_RETURN(
        sheet_layer_, Layer::Create(task, {}, tile, GetOptions(Options()), context.Part(1, 1)));
    Atlas twin{atlas.samples};
    sheet_layer_->AddViews(twin);
    return atlas;
  }

  absl::StatusOr<Mapping> Run(const Task& task, const Context& context) override {
    Layer& layer = layers().front();
    TEXSYNTH_RETURN_IF_ERROR(layer.Bind(AsVariants(task), context.Part(0, 0)));
    TEXSYNTH_ASSIGN_OR_RETURN(const Mapping first,
                              layer.Solve(TileOf(task.canvas), {}, context.Part(0, 0.1)));
    tile_ = first.canvas.size;
    const int radius = std::min(first.blend_radius, MostBlendRadius(tile_));
    depth_ = radius + 2;
    const Context rest = context.Part(0.1, 1).Reseeded(1);
    TEXSYNTH_ASSIGN_OR_RETURN(Mapping sheet, MakeSheet(task, first, rest));
    for (const Twins& twins : FrameTwins(tile_, depth_)) {
      Stamp(sheet.sources, twins[0], twins, sheet.sources);
      Stamp(sheet.fractions, twins[0], twins, sheet.fractions);
    }
    sheet.blend_radius = radius;
    sheet.has_variants = false;
    TEXSYNTH_RETURN_IF_ERROR(NoteOptions());
    return sheet;
  }

  Assessment Assess() const override {
    Assessment assessment = TileSetMethod::Assess();
    if (is_cramped_) {
      assessment.warnings.emplace_back(
          "a tile is so few stones wide that their joints repeat in every tile; use a larger "
          "--size");
    }
    return assessment;
  }

 private:
  // `first` is one tile, grown alone.
  absl::StatusOr<Mapping> MakeSheet(const Task& task, const Mapping& first,
                                    const Context& context) {
    const Layer& layer = layers().front();
    if (!layer.method().Assess().lays_cells) return FromFrame(task, first, context);
    const Cells& cells = layer.analysis().cells;
    if (cells.kind != Cells::Kind::kIrregular) return FromVariants(task, first, context);
    is_cramped_ = ShortSide(tile_) < kFewestStonesAcross * cells.size;
    return is_cramped_ ? FromVariants(task, first, context) : FromPavement(task, first, context);
  }

  // Settles the corners, then the edges between them, and then what those enclose. Each step
  // completes the whole sheet, which gives several of each corner and edge to choose from.
  absl::StatusOr<Mapping> FromFrame(const Task& task, const Mapping& first,
                                    const Context& context) {
    TEXSYNTH_RETURN_IF_ERROR(sheet_layer_->Bind(AsVariants(task), context.Part(0, 0)));
    const int room = cvFloor(kRoomShare * ShortSide(tile_));
    const int corner = depth_ + room;
    const bool sets_passes = !GetOptions(Options()).contains("passes");
    const Cells::Kind kind = sheet_layer_->analysis().cells.kind;
    const bool has_cells = kind != Cells::Kind::kNone && !LaysAnew(kind);
    // The sheet may have room for stones that a tile had none for, but they would ignore the frame.
    if (LaysAnew(kind)) {
      TEXSYNTH_RETURN_IF_ERROR(
          SetOptions(sheet_layer_->method().Options(), {{"keep_cells", false}}));
    }
    const auto solve = [&](Partial partial, const std::vector<Twins>& locked,
                           int step) -> absl::StatusOr<Mapping> {
      // Little is kept of the early steps, and that is the best of several.
      if (sets_passes) {
        TEXSYNTH_RETURN_IF_ERROR(
            SetOptions(sheet_layer_->method().Options(), {{"passes", int64_t{step / 2}}}));
      }
      Mark(locked, partial.locked);
      const Context part = context.Part(step / 3.0, (step + 1) / 3.0).Reseeded(step);
      TEXSYNTH_ASSIGN_OR_RETURN(Mapping sheet, sheet_layer_->Solve(task.canvas, partial, part));
      // Where cells were restored, the seams already lie in joints.
      for (size_t i = 0; i < locked.size() && !has_cells; ++i) {
        for (const cv::Rect& rect : locked[i]) {
          TEXSYNTH_RETURN_IF_ERROR(
              RecutAround(task.sample, partial.start, rect, room, sheet.sources, part.Part(1, 1)));
        }
      }
      return sheet;
    };
    const Salience salience(task.sample, cvRound(kLandmarkShare * ShortSide(tile_)));
    const auto stamp_plainest = [&](const Mapping& sheet, const std::vector<Twins>& all,
                                    Partial& partial) {
      for (const Twins& twins : all) {
        std::vector<double> costs(twins.size());
        context.runner().For(static_cast<int>(twins.size()), [&](int i) {
          if (!context.stopped()) costs[i] = salience.Of(sheet.sources, twins[i]);
        });
        Stamp(sheet.sources, twins[std::ranges::min_element(costs) - costs.begin()], twins,
              partial.start);
      }
    };
    // Lines must cross every tile at the same places, and a partial output decides where they run.
    const bool has_lines = !sheet_layer_->analysis().pattern.lines.empty();
    const bool is_regular = has_lines || !sheet_layer_->analysis().pattern.lattice.empty();
    const SourceMap repeated = cv::repeat(first.sources, kSheetSide, kSheetSide);

    Partial partial = has_lines ? CrossesOf(repeated, tile_, room + 1) : Partial();
    Mapping sheet = task.MappingOf(repeated.clone());
    // Without a pattern, any piece of the sample makes a corner, and one without seams.
    if (is_regular || !CutFromSample(task.sample, CornerTwins(tile_, corner + room),
                                     context.RandomAt(0), sheet.sources)) {
      TEXSYNTH_ASSIGN_OR_RETURN(sheet, solve(partial, {}, 0));
    }

    partial = MiddlesOf(has_lines ? repeated : sheet.sources, tile_, corner + room);
    stamp_plainest(sheet, CornerTwins(tile_, corner + room), partial);
    TEXSYNTH_ASSIGN_OR_RETURN(sheet, solve(partial, CornerTwins(tile_, corner), 1));

    partial = Empty(task.canvas.size);
    stamp_plainest(sheet, CornerTwins(tile_, corner), partial);
    stamp_plainest(sheet, EdgeTwins(tile_, corner, corner), partial);
    TEXSYNTH_ASSIGN_OR_RETURN(sheet, solve(partial, FrameTwins(tile_, depth_), 2));

    // Only now may the insides be warped, where `auto` would warp.
    const OptionValues options = GetOptions(sheet_layer_->method().Options());
    if (is_regular && std::get<bool>(options.at("fit_period")) && sheet.fractions.empty()) {
      sheet.locked = cv::Mat1b(task.canvas.size, 0);
      Mark(FrameTwins(tile_, depth_), sheet.locked);
      TEXSYNTH_RETURN_IF_ERROR(CloseJogs(task.sample, sheet, context.Part(1, 1)));
      sheet.locked.release();
    }
    return sheet;
  }

  absl::StatusOr<Mapping> FromPavement(const Task& task, const Mapping& first,
                                       const Context& context) {
    TEXSYNTH_RETURN_IF_ERROR(sheet_layer_->Bind(AsVariants(task), context.Part(0, 0)));
    TEXSYNTH_RETURN_IF_ERROR(SetOptions(sheet_layer_->method().Options(),
                                        {{"keep_cells", false}, {"passes", int64_t{0}}}));
    TEXSYNTH_ASSIGN_OR_RETURN(const Mapping patches,
                              sheet_layer_->Solve(task.canvas, {}, context.Part(0, 0.4)));
    TEXSYNTH_ASSIGN_OR_RETURN(Mapping sheet,
                              PaveSheet(*sheet_layer_, patches, depth_, context.Part(0.4, 1)));
    if (first.fractions.empty()) sheet.fractions.release();
    return sheet;
  }

  // For courses, and for stones that leave a tile no room between its corners.
  absl::StatusOr<Mapping> FromVariants(const Task& task, const Mapping& first,
                                       const Context& context) {
    Layer& layer = layers().front();
    const Partial frame = OpenInterior(first.sources, {}, first.canvas, depth_ - 2);
    Mapping sheet = task.MappingOf(SourceMap(task.canvas.size));
    if (!first.fractions.empty()) sheet.fractions = cv::Mat_<Fraction>::zeros(task.canvas.size);
    for (int i = 0; i < kSheetTiles; ++i) {
      const Context part = context.Part(1.0 * i / kSheetTiles, (i + 1.0) / kSheetTiles);
      TEXSYNTH_ASSIGN_OR_RETURN(
          const Mapping tile, i == 0 ? first : layer.Solve(first.canvas, frame, part.Reseeded(i)));
      const cv::Rect place({TileAt(i).x * tile_.width, TileAt(i).y * tile_.height}, tile_);
      tile.sources.copyTo(sheet.sources(place));
      if (!tile.fractions.empty() && !sheet.fractions.empty())
        tile.fractions.copyTo(sheet.fractions(place));
    }
    TEXSYNTH_RETURN_IF_ERROR(VaryFrameStones(layer, first, depth_, sheet, context.Part(1, 1)));
    return sheet;
  }

  std::optional<Layer> sheet_layer_;
  cv::Size tile_;
  // Tiles share this many pixels on either side of an edge.
  int depth_ = 0;
  bool is_cramped_ = false;
};

}  // namespace

const MethodInfo& WangMethod() {
  static const MethodInfo kInfo =
      InPlaceOfAuto(kTiles | kSampleMask | kTurns,
                    []() -> std::unique_ptr<Method> { return std::make_unique<Wang>(); });
  return kInfo;
}

}  // namespace texsynth
