#include "engine/methods/self_tile/self_tile.h"

#include <algorithm>
#include <utility>

#include "engine/image/geometry.h"
#include "engine/image/masks.h"
#include "engine/image/source_map.h"
#include "engine/methods/self_tile/offset_search.h"
#include "engine/methods/self_tile/round.h"
#include "engine/patches/patches.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

constexpr int kSmallestSample = 4;
constexpr int kMaxRounds = 64;
constexpr int kMaxCopies = 64;
constexpr int kFarthestOffset = 1 << 16;

absl::Status CheckSampleSide(int side) {
  if (side >= kSmallestSample) return absl::OkStatus();
  return Invalid("self-tile needs ", kSmallestSample, "x", kSmallestSample,
                 " usable pixels in the sample; give a larger sample or mask");
}

absl::StatusOr<std::vector<Offsets>> ByRound(const std::vector<Placement>& placements) {
  std::vector<Offsets> rounds;
  for (const auto& [x, y, round] : placements) {
    if (round < 0 || round >= kMaxRounds) {
      return Invalid("placements: round ", round, " is not from 0 to ", kMaxRounds - 1);
    }
    if (std::min(x, y) < -kFarthestOffset || std::max(x, y) > kFarthestOffset) {
      return Invalid("placements: the offset ", x, ",", y, " is not within ", kFarthestOffset,
                     " pixels of 0,0");
    }
    rounds.resize(std::max<size_t>(rounds.size(), round + 1));
    rounds[round].emplace_back(x, y);
  }
  for (size_t round = 0; round < rounds.size(); ++round) {
    if (rounds[round].size() < 2 || rounds[round].size() > kMaxCopies) {
      return Invalid("placements: round ", round, " has ", rounds[round].size(),
                     " copies; give each round from 2 to ", kMaxCopies);
    }
  }
  return rounds;
}

class SelfTileMethod : public Method {
 public:
  std::vector<Option> Options() override {
    return {PlacementsOption("placements", options_.placements,
                             "Where the copies go in the first rounds; the rest are searched"),
            ChoiceOption("seam", options_.seam, {"monotone", "free"},
                         "Seams take shortest paths, as in the paper, or any path"),
            BoolOption("equalize", options_.equalize, "Even out the sample's lighting first")};
  }

  absl::StatusOr<Cost> Estimate(const JobDimensions& job) const override {
    const cv::Size sample = job.samples.front();
    const int side = ShortSide(sample);
    TEXSYNTH_RETURN_IF_ERROR(CheckSampleSide(side));
    TEXSYNTH_RETURN_IF_ERROR(ByRound(options_.placements).status());
    const int64_t area =
        int64_t{std::max(job.canvas.size.width, side)} * std::max(job.canvas.size.height, side);
    const double given = static_cast<double>(options_.placements.size());
    return Cost{.seconds = static_cast<double>(area) * (2.5e-7 + 2e-8 * given),
                .bytes = 11 * std::max(Area(job.canvas.size), area - int64_t{side} * side),
                .advice = "give fewer placements",
                .bytes_per_atlas_pixel = 15,
                .relights = options_.equalize};
  }

  absl::StatusOr<Atlas> Prepare(const Task& task, const Context&) override {
    Atlas atlas = task.atlas;
    Original& sample = atlas.samples.front();
    if (options_.equalize) sample.equalize_radius = std::max(ShortSide(sample.size) / 4, 1);
    return atlas;
  }

  absl::StatusOr<Mapping> Run(const Task& task, const Context& context) override {
    TEXSYNTH_ASSIGN_OR_RETURN(SourceMap sources, SelfTile(task, options_, context));
    return task.MappingOf(std::move(sources));
  }

 private:
  SelfTileOptions options_;
};

}  // namespace

absl::StatusOr<SourceMap> SelfTile(const Task& task, SelfTileOptions& options,
                                   const Context& context) {
  const Features& features = task.sample.features;
  const cv::Size output = task.canvas.size;
  TEXSYNTH_ASSIGN_OR_RETURN(const std::vector<Offsets> given, ByRound(options.placements));
  const cv::Rect square = CentralUsableSquare(task.sample.usable);
  TEXSYNTH_RETURN_IF_ERROR(CheckSampleSide(square.width));
  const cv::Size limit(std::max(output.width, square.width),
                       std::max(output.height, square.height));

  TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
  TEXSYNTH_ASSIGN_OR_RETURN(SourceMap tile, PlainCopy(square, context));
  options.placements.clear();
  for (int round = 0; tile.size() != limit; ++round) {
    const Context rest = context.Part(0.8 * tile.size().area() / limit.area(), 0.8);
    TEXSYNTH_RETURN_IF_ERROR(rest.Checkpoint(0));
    Offsets offsets;
    if (round < std::ssize(given)) {
      offsets = given[round];
    } else {
      TEXSYNTH_ASSIGN_OR_RETURN(
          offsets, SearchOffsets(features, tile, square.width, limit, rest.Reseeded(round)));
    }
    const cv::Rect window = LargestCoveredSquare(tile.size(), offsets, limit);
    if (window.area() <= tile.size().area()) {
      return Invalid("placements: the copies of round ", round,
                     " cover no square larger than their ", tile.cols, "x", tile.rows,
                     " pixels; shift them both right and down");
    }
    TEXSYNTH_ASSIGN_OR_RETURN(tile,
                              PasteCopies(features, tile, offsets, window, options.seam, context));
    for (const cv::Point offset : offsets)
      options.placements.push_back({offset.x, offset.y, round});
    task.show(tile, 1);
  }
  if (limit != output) tile = tile(CentralPart({{}, limit}, output)).clone();
  return CloseEdges(task.sample, task.canvas, std::move(tile), context.Part(0.8, 1));
}

const MethodInfo kSelfTileMethod = {
    .name = "self-tile",
    .summary = "Self-imitative tiling: whole copies of the sample, pasted together in rounds",
    .revision = 3,
    .abilities = kTiles | kTilesOneAxis | kSampleMask,
    .create = []() -> std::unique_ptr<Method> { return std::make_unique<SelfTileMethod>(); }};

}  // namespace texsynth
