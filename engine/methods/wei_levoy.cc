#include "engine/methods/wei_levoy.h"

#include <memory>

#include "engine/image/pyramid.h"
#include "engine/methods/pixelwise/greedy_pass.h"
#include "engine/methods/pixelwise/levels.h"
#include "engine/methods/pixelwise/options.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// Links per sample pixel in the graph that the approximate search walks.
constexpr int kSimilarCount = 3;
// Random candidates per pixel on a level that starts from noise.
constexpr int kTriesFromNoise = 32;
// The penalty when `variety` is 1; see Usage.
constexpr double kPenaltyPerCopy = 0.02;

ScaleOptions ScaleOptionsOf(const WeiLevoyOptions& options) {
  return {options.neighborhood, options.levels, /*usual_neighborhood=*/7, /*coarsest_sample=*/24};
}

// The passes of one level. A pass over noise sees only the L of pixels that it has made; any other
// sees the whole square, which is what closes the torus.
absl::Status CopyNearest(const WeiLevoyOptions& options, int radius, bool from_noise,
                         const LevelTerms& level_terms, const SimilarSets& similar, Draft& draft,
                         const Context& context) {
  std::optional<Usage> usage;
  if (from_noise && options.variety > 0) {
    usage.emplace(level_terms.exemplar, Window(0, radius), kPenaltyPerCopy * options.variety);
  }
  for (int i = 0; i < options.passes; ++i) {
    GreedyPass pass = {.terms = level_terms.terms,
                       .radius = radius,
                       .search = options.search == WeiLevoyOptions::Search::kFull
                                     ? GreedyPass::Search::kFull
                                     : GreedyPass::Search::kNearest,
                       .from_scratch = from_noise && i == 0,
                       .coherence = options.coherence,
                       .tries = from_noise ? kTriesFromNoise : 0,
                       .usage = usage && i == 0 ? &*usage : nullptr};
    pass.terms.push_back(
        {Window(0, radius, pass.from_scratch ? Window::Part::kEarlier : Window::Part::kAround),
         draft.pixels});
    const Context part =
        context.Reseeded(i).Part(1.0 * i / options.passes, (i + 1.0) / options.passes);
    TEXSYNTH_RETURN_IF_ERROR(RunGreedyPass(pass, level_terms.exemplar, similar, draft, part));
  }
  return absl::OkStatus();
}

class WeiLevoyMethod : public Method {
 public:
  std::vector<Option> Options() override {
    return {IntegerOption("neighborhood", options_.neighborhood, 1, 31,
                          "Side of the neighbourhood in pixels; odd"),
            IntegerOption("levels", options_.levels, 1, 12, "Pyramid levels"),
            IntegerOption("passes", options_.passes, 1, 32, "Passes per level"),
            ChoiceOption("search", options_.search, {"full", "nearest"},
                         "Try every sample position, or search for the nearest approximately"),
            ChoiceOption("start", options_.start, {"noise", "coarser"},
                         "What a level holds before its first pass"),
            CoherenceOption(options_.coherence),
            VarietyOption(options_.variety)};
  }

  absl::StatusOr<Cost> Estimate(const JobDimensions& job) const override {
    TEXSYNTH_ASSIGN_OR_RETURN(const Scales scales, FitScales(ScaleOptionsOf(options_), job));
    const bool full = options_.search == WeiLevoyOptions::Search::kFull;
    Cost cost = {.bytes = static_cast<int64_t>(13 * OutputPixels(job)),
                 .advice = full ? "search=nearest, or a smaller sample or output"
                                : "fewer passes, or a smaller neighborhood or output",
                 .bytes_per_atlas_pixel = 36};
    for (int level = 0; level < scales.levels; ++level) {
      const bool from_noise =
          level == scales.levels - 1 || options_.start == WeiLevoyOptions::Start::kNoise;
      const double candidates = full ? SamplePixels(job, level) : from_noise ? 80 : 16;
      cost.seconds += options_.passes * OutputPixels(job, level) *
                          SearchSeconds(candidates, scales.neighborhood, 1.5) +
                      SamplePixels(job, level) * SearchSeconds(24, scales.neighborhood, 1);
      // The similar sets of a large sample miss the cache.
      cost.seconds += 1.2e-6 * SamplePixels(job, level) + 1.5e-7 * OutputPixels(job, level);
    }
    return cost;
  }

  absl::StatusOr<Mapping> Run(const Task& task, const Context& context) override {
    return WeiLevoy(task, options_, context);
  }

 private:
  WeiLevoyOptions options_;
};

}  // namespace

absl::StatusOr<Mapping> WeiLevoy(const Task& task, WeiLevoyOptions& options,
                                 const Context& context) {
  TEXSYNTH_ASSIGN_OR_RETURN(const Scales scales, FitScales(ScaleOptionsOf(options), task));
  options.neighborhood = scales.neighborhood;
  options.levels = scales.levels;
  const int radius = scales.radius();
  const int similar_count = options.search == WeiLevoyOptions::Search::kFull ? 0 : kSimilarCount;

  TEXSYNTH_ASSIGN_OR_RETURN(Pyramids pyramids,
                            Pyramids::Build(task.sample, scales.levels, context));
  Draft draft;
  SimilarSets similar;
  for (int level = scales.levels - 1; level >= 0; --level) {
    const Context step = LevelContext(context, level, scales.levels);
    const Canvas canvas = CanvasAtLevel(task.canvas, level);
    TEXSYNTH_ASSIGN_OR_RETURN(const LevelTerms level_terms,
                              WithCoarserLevels(pyramids, level,
                                                /*depth=*/1, radius, canvas, step.Part(0, 0)));
    TEXSYNTH_ASSIGN_OR_RETURN(
        similar, SimilarSets::Build(level_terms.exemplar, Window(0, radius), similar_count,
                                    /*spacing=*/1, similar, step.Part(0, 0.2)));
    const SourceMap coarser =
        options.start == WeiLevoyOptions::Start::kCoarser ? draft.sources : SourceMap();
    TEXSYNTH_ASSIGN_OR_RETURN(draft, StartDraft(level_terms.exemplar, canvas, coarser, step));
    TEXSYNTH_RETURN_IF_ERROR(CopyNearest(options, radius, coarser.empty(), level_terms, similar,
                                         draft, step.Part(0.2, 1)));
    pyramids.output[level] = draft.pixels;
    task.show(draft.sources, 1 << level);
  }
  return task.MappingOf(draft.sources);
}

const MethodInfo kWeiLevoyMethod = {
    .name = "wei-levoy",
    .summary = "Copies one pixel at a time by its neighbourhood, coarse to fine (Wei and Levoy)",
    .revision = 1,
    .abilities = kTiles | kTilesOneAxis | kSeveralSamples | kSampleMask,
    .create = []() -> std::unique_ptr<Method> { return std::make_unique<WeiLevoyMethod>(); }};

}  // namespace texsynth
