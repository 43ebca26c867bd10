#include "engine/methods/gibbs/gibbs.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "engine/image/pyramid.h"
#include "engine/methods/gibbs/chain.h"
#include "engine/methods/pixelwise/greedy_pass.h"
#include "engine/methods/pixelwise/options.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// Coarser levels in a patch: all that the paper's three levels have.
constexpr int kCoarserLevels = 2;
// The search needs some rounds to get from random lists to near ones.
constexpr int kExtraRefreshesFromNoise = 3;
// The limit keeps the sums of the states within 16 bits.
constexpr int kMaxSweeps = 256;

absl::Status CheckOptions(const GibbsOptions& options) {
  if (options.neighbors == 0 && options.coherence.value_or(0) > 0) {
    return Invalid(
        "option coherence has no part in the exact sum; leave it unset or set neighbors");
  }
  if (options.burn_in.value_or(0) < options.sweeps) return absl::OkStatus();
  return Invalid("option burn_in is ", *options.burn_in, ", which leaves none of the ",
                 options.sweeps, " sweeps for the mean; lower it or raise sweeps");
}

ScaleOptions ScaleOptionsOf(const GibbsOptions& options) {
  // From noise, shapes form only at a level where a patch is too large to fit between them.
  const int coarsest_sample = options.start == GibbsOptions::Start::kNoise ? 12 : 24;
  return {options.neighborhood, options.levels, /*usual_neighborhood=*/7, coarsest_sample};
}

// From noise the coarsest level tends to the sample's blandest patches, and at a low sigma it never
// leaves them. A greedy synthesis starts it among whole shapes instead.
absl::Status StartGreedily(const Exemplar& exemplar, int radius, Draft& draft,
                           const Context& context) {
  constexpr double kPenaltyPerCopy = 0.02;
  Usage usage(exemplar, Window(0, radius), kPenaltyPerCopy);
  GreedyPass pass = {.terms = {{Window(0, radius, Window::Part::kEarlier), draft.pixels}},
                     .radius = radius,
                     .search = GreedyPass::Search::kNearest,
                     .from_scratch = true,
                     .coherence = 4,
                     .tries = 64,
                     .usage = &usage};
  TEXSYNTH_RETURN_IF_ERROR(RunGreedyPass(pass, exemplar, {}, draft, context));
  // The first rows were matched against noise; a second pass matches them against the last.
  pass.terms = {{Window(0, radius, Window::Part::kAround), draft.pixels}};
  pass.from_scratch = false;
  pass.usage = nullptr;
  return RunGreedyPass(pass, exemplar, {}, draft, context.Reseeded(1));
}

// Adds `state` to `sums`, which then hold `count` states, and sets `mean` to their mean.
absl::Status AddToMean(const Features& state, int count, cv::Mat4w& sums, Features& mean,
                       const Context& context) {
  return context.ParallelRows(state.cols, state.rows, [&](int begin, int end) {
    for (int y = begin; y < end; ++y) {
      auto* sum = sums.ptr<uint16_t>(y);
      for (int i = 0; i < 4 * state.cols; ++i) {
        sum[i] = (count > 1 ? sum[i] : 0) + state.ptr(y)[i];
        mean.ptr(y)[i] = (sum[i] + count / 2) / count;
      }
    }
  });
}

class GibbsMethod : public Method {
 public:
  std::vector<Option> Options() override {
    return {IntegerOption("neighbors", options_.neighbors, 0, 1000,
                          "K: the sample patches that each sum is cut to; 0 sums over all"),
            NumberOption("sigma", options_.sigma, 0.01, 100,
                         "Width of the kernel, in squared steps of 32 grey levels"),
            IntegerOption("sweeps", options_.sweeps, 1, kMaxSweeps, "Sweeps per pyramid level"),
            IntegerOption("burn_in", options_.burn_in, 0, kMaxSweeps - 1,
                          "Sweeps left out of the mean"),
            IntegerOption("levels", options_.levels, 1, 12, "Pyramid levels"),
            IntegerOption("neighborhood", options_.neighborhood, 1, 15,
                          "Side of a patch in pixels; odd"),
            IntegerOption("palette_size", options_.palette_size, 2, 256,
                          "Grey levels or colours that a pixel can take"),
            ChoiceOption("output", options_.output, {"source", "mean"},
                         "Copy each pixel from its nearest patch, or average the states"),
            CoherenceOption(options_.coherence, 10),
            ChoiceOption("start", options_.start, {"noise", "greedy"},
                         "Start every level from noise, or the coarsest from a greedy pass and "
                         "the others from the level above")};
  }

  absl::StatusOr<Cost> Estimate(const JobDimensions& job) const override {
    TEXSYNTH_RETURN_IF_ERROR(CheckOptions(options_));
    if (options_.output == GibbsOptions::Output::kMean && job.saves_mapping) {
      return Invalid("option output is mean, which makes new pixels that no mapping can hold; ",
                     "use output=source, or do not save the mapping");
    }
    if (options_.output == GibbsOptions::Output::kMean && !job.single_map) {
      return Invalid("option output is mean, which makes new pixels for one image and cannot ",
                     "keep a material's maps aligned; use output=source");
    }
    TEXSYNTH_ASSIGN_OR_RETURN(const Scales scales, FitScales(ScaleOptionsOf(options_), job));
    const bool exact = options_.neighbors == 0;
    const int side = scales.neighborhood;
    const int blocks = (options_.palette_size + kEnvelopeBlock - 1) / kEnvelopeBlock;
    // Colours that are likely enough to need their full sums.
    const double likely =
        std::clamp<double>(3 * std::sqrt(options_.sigma) - 1, 0, options_.palette_size);
    // A wide window on the level above takes as long as two of a patch's size, and the next as
    // four.
    const int windows = options_.start == GibbsOptions::Start::kNoise ? 7 : 2;
    Cost cost = {.advice = exact
                               ? "neighbors=100 or less in place of the exact sum, fewer sweeps, "
                                 "or a smaller sample or output"
                               : "fewer neighbors or sweeps, or a smaller neighborhood or output"};
    for (int level = 0; level < scales.levels; ++level) {
      const double all = SamplePixels(job, level);
      const double k = exact ? all : std::min<double>(options_.neighbors, all);
      const double draw = side * side * (k + 10) * (1 + blocks + likely) * 1e-9;
      const double search = SearchSeconds(exact ? side * k : 3 * k, side, windows);
      // What a pixel takes however small its window and its list are.
      constexpr double kLeastSeconds = 1.5e-6;
      cost.seconds +=
          OutputPixels(job, level) * (options_.sweeps * (draw + search) + search + kLeastSeconds);
    }
    // The exact sum keeps as much as four sets of lists for the patches around a pixel, on each of
    // some threads.
    constexpr int kThreads = 8;
    const double lists = exact ? 4.0 * side * side * SamplePixels(job) * kThreads
                               : options_.neighbors * (OutputPixels(job) + OutputPixels(job, 1));
    cost.bytes = static_cast<int64_t>(sizeof(Chain::Neighbor) * lists + 32 * OutputPixels(job));
    cost.bytes_per_atlas_pixel = 39;
    return cost;
  }

  absl::StatusOr<Mapping> Run(const Task& task, const Context& context) override {
    return Gibbs(task, options_, context);
  }

 private:
  GibbsOptions options_;
};

}  // namespace

absl::StatusOr<SourceMap> GibbsLevel(int level, const Canvas& canvas, const SourceMap& coarser,
                                     const GibbsOptions& options, Pyramids& pyramids,
                                     const Context& context) {
  const int radius = *options.neighborhood / 2;
  const bool from_noise = options.start == GibbsOptions::Start::kNoise;
  const Context setup = context.Part(0, 0);
  TEXSYNTH_ASSIGN_OR_RETURN(
      const Indexed sample,
      Quantize(pyramids.sample[level], pyramids.usable[level], options.palette_size, setup));
  pyramids.sample[level] = sample.pixels;
  // Unless the coarser levels outweigh a patch's own noise, its nearest neighbours are the sample's
  // flattest patches.
  const CoarseWindow coarse = from_noise ? CoarseWindow::kWide : CoarseWindow::kSmall;
  TEXSYNTH_ASSIGN_OR_RETURN(
      const LevelTerms level_terms,
      WithCoarserLevels(pyramids, level, kCoarserLevels, radius, canvas, setup, coarse));
  TEXSYNTH_ASSIGN_OR_RETURN(Draft draft, StartDraft(level_terms.exemplar, canvas,
                                                    from_noise ? SourceMap() : coarser, setup));
  if (!from_noise && coarser.empty()) {
    TEXSYNTH_RETURN_IF_ERROR(StartGreedily(level_terms.exemplar, radius, draft, setup.Reseeded(0)));
  }

  Chain chain(sample, level_terms, std::move(draft), radius, options.neighbors, options.sigma,
              options.coherence.value_or(0));
  const bool exact = options.neighbors == 0;
  const int refreshes = from_noise && !exact ? 1 + kExtraRefreshesFromNoise : 1;
  for (int i = 0; i < refreshes; ++i)
    TEXSYNTH_RETURN_IF_ERROR(chain.Refresh(setup, /*last=*/false));
  cv::Mat4w sums(canvas.size);
  Features& mean = pyramids.output[level] = Features(canvas.size);
  for (int sweep = 0; sweep < options.sweeps; ++sweep) {
    const Context part = context.Reseeded(1 + sweep).Part(1.0 * sweep / options.sweeps,
                                                          (sweep + 1.0) / options.sweeps);
    TEXSYNTH_RETURN_IF_ERROR(chain.Sweep(part.Part(0, 0.5)));
    if (sweep >= *options.burn_in) {
      TEXSYNTH_RETURN_IF_ERROR(
          AddToMean(chain.pixels(), sweep + 1 - *options.burn_in, sums, mean, part));
    }
    TEXSYNTH_RETURN_IF_ERROR(
        chain.Refresh(part.Part(0.5, 1), /*last=*/sweep + 1 == options.sweeps));
  }
  return chain.sources();
}

absl::StatusOr<Mapping> Gibbs(const Task& task, GibbsOptions& options, const Context& context) {
  TEXSYNTH_RETURN_IF_ERROR(CheckOptions(options));
  TEXSYNTH_ASSIGN_OR_RETURN(const Scales scales, FitScales(ScaleOptionsOf(options), task));
  options.neighborhood = scales.neighborhood;
  options.levels = scales.levels;
  // The paper has no such bias, and the exact sum has no lists to hold it.
  const bool biased = options.start == GibbsOptions::Start::kGreedy && options.neighbors > 0;
  options.coherence = options.coherence.value_or(biased ? 1 : 0);
  options.burn_in = options.burn_in.value_or(std::min(3, options.sweeps / 2));

  TEXSYNTH_ASSIGN_OR_RETURN(Pyramids pyramids,
                            Pyramids::Build(task.sample, scales.levels, context));
  Mapping result = task.MappingOf({});
  for (int level = scales.levels - 1; level >= 0; --level) {
    TEXSYNTH_ASSIGN_OR_RETURN(
        result.sources, GibbsLevel(level, CanvasAtLevel(task.canvas, level), result.sources,
                                   options, pyramids, LevelContext(context, level, scales.levels)));
    task.show(result.sources, 1 << level);
  }
  if (options.output == GibbsOptions::Output::kMean) result.own_pixels = pyramids.output[0];
  return result;
}

const MethodInfo kGibbsMethod = {
    .name = "gibbs",
    .summary = "Samples a Markov random field of the sample's patches (Koutaki and Uchimura)",
    .revision = 2,
    .abilities = kTiles | kTilesOneAxis | kSeveralSamples | kSampleMask,
    .create = []() -> std::unique_ptr<Method> { return std::make_unique<GibbsMethod>(); }};

}  // namespace texsynth
