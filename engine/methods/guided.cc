#include "engine/methods/guided.h"

#include <algorithm>
#include <atomic>
#include <memory>

#include "engine/image/pyramid.h"
#include "engine/methods/pixelwise/greedy_pass.h"
#include "engine/methods/pixelwise/levels.h"
#include "engine/methods/pixelwise/options.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// The exemplar's layers.
constexpr int kTexture = 0;
constexpr int kGuidance = 1;

constexpr int kTextureWeight = 16;
// At variety 1; see Usage.
constexpr double kPenaltyPerCopy = 0.04;
// Random candidates per pixel. Relatives look alike, so only these can bring in another colour.
constexpr int kTriesOnCoarsest = 32;
constexpr int kTriesOnFiner = 1;

ScaleWishes Wishes(const GuidedOptions& options) {
  return {options.neighborhood, options.levels, /*usual_neighborhood=*/7, /*coarsest_sample=*/48,
          /*coarsest_output=*/64};
}

int TargetWeight(const GuidedOptions& options) {
  return cvRound(options.target_weight * kTextureWeight);
}

// Where the target is transparent it asks for no colour. Empty if it is opaque.
absl::StatusOr<Features> ColorWeights(const Features& target, int weight, const Context& context) {
  Features weights(target.size());
  std::atomic<bool> opaque = true;
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(target.cols, target.rows, [&](int begin, int end) {
    int least = 255;
    for (int y = begin; y < end; ++y) {
      for (int x = 0; x < target.cols; ++x) {
        const int alpha = target(y, x)[3];
        least = std::min(least, alpha);
        weights(y, x) = cv::Vec4b::all((alpha * weight + 127) / 255);
        weights(y, x)[3] = weight;
      }
    }
    if (least < 255) opaque = false;
  }));
  return opaque ? Features() : weights;
}

// The passes of one level. Only the very first starts from nothing: it sees the output's upper
// left L and the target's lower right one, as in the paper. Later ones see both whole.
absl::Status FollowTarget(const Task& task, const GuidedOptions& options, const Scales& scales,
                          int level, const Features& target, const Exemplar& exemplar,
                          const SimilarSets& similar, Draft& draft, const Context& context) {
  using Part = Window::Part;
  const int radius = scales.radius();
  const bool coarsest = level == scales.levels - 1;
  const int tries = coarsest ? kTriesOnCoarsest : kTriesOnFiner;
  TEXSYNTH_ASSIGN_OR_RETURN(const Features weights,
                            ColorWeights(target, TargetWeight(options), context));
  // The coarsest level decides the layout, so that is where repetition is fought.
  std::optional<Usage> usage;
  if (coarsest && options.variety > 0) {
    usage.emplace(exemplar, Window(kTexture, radius, Part::kWhole, kTextureWeight),
                  kPenaltyPerCopy * options.variety);
  }
  for (int i = 0; i < options.passes; ++i) {
    const bool first = coarsest && i == 0;
    // Labels say nothing of the output's pixels, so those cannot stand in for them.
    const Part target_part = first && task.guide.empty() ? Part::kRest : Part::kWhole;
    const GreedyPass pass = {
        .terms = {{Window(kTexture, radius, first ? Part::kEarlier : Part::kAround, kTextureWeight),
                   draft.pixels},
                  {Window(kGuidance, radius, target_part, TargetWeight(options)), target, weights}},
        .radius = radius,
        .search = options.search == GuidedOptions::Search::kFull ? GreedyPass::Search::kFull
                                                                 : GreedyPass::Search::kCoherent,
        .from_scratch = first,
        .coherence = options.coherence,
        .tries = options.variety > 0 ? tries : 0,
        .usage = usage ? &*usage : nullptr};
    const Context part =
        context.Reseeded(i).Part(1.0 * i / options.passes, (i + 1.0) / options.passes);
    TEXSYNTH_RETURN_IF_ERROR(RunGreedyPass(pass, exemplar, similar, draft, part));
    task.show(draft.sources, 1 << level);
  }
  return absl::OkStatus();
}

class GuidedMethod : public Method {
 public:
  std::vector<Option> Options() override {
    return {
        IntegerOption("neighborhood", options_.neighborhood, 1, 31,
                      "Side of the neighbourhood in pixels; odd"),
        ChoiceOption("search", options_.search, {"full", "coherence", "k_coherence"},
                     "Which sample positions are tried for each pixel"),
        IntegerOption("candidates", options_.candidates, 1, 16, "k of k-coherence"),
        IntegerOption("levels", options_.levels, 1, 12, "Pyramid levels"),
        IntegerOption("passes", options_.passes, 1, 32, "Passes per level"),
        NumberOption("target_weight", options_.target_weight, 0, 1.0 * kMaxWeight / kTextureWeight,
                     "How much the target counts against the texture's own continuity"),
        NumberOption("blur", options_.blur, 0, 32,
                     "The target is compared with the sample blurred by this many pixels"),
        CoherenceOption(options_.coherence),
        VarietyOption(options_.variety)};
  }

  absl::StatusOr<Cost> Estimate(const JobDimensions& job) const override {
    TEXSYNTH_ASSIGN_OR_RETURN(const Scales scales, FitScales(Wishes(options_), job));
    const bool full = options_.search == GuidedOptions::Search::kFull;
    const int k = options_.candidates;
    Cost cost = {.bytes = static_cast<int64_t>(12 * OutputPixels(job)),
                 .advice = full ? "search=k_coherence, or a smaller sample or output"
                                : "fewer passes or candidates, a smaller neighborhood or output",
                 .bytes_per_atlas_pixel = 18.0 + 6 * k};
    for (int level = 0; level < scales.levels; ++level) {
      const double candidates = full                         ? SamplePixels(job, level)
                                : level == scales.levels - 1 ? kTriesOnCoarsest + 8 * k
                                                             : 8 + 5 * k;
      cost.seconds += options_.passes * OutputPixels(job, level) *
                          SearchSeconds(candidates, scales.neighborhood, 2) +
                      SamplePixels(job, level) * SearchSeconds(6 * k, scales.neighborhood, 1);
    }
    return cost;
  }

  absl::StatusOr<Mapping> Run(const Task& task, const Context& context) override {
    return Guided(task, options_, context);
  }

 private:
  GuidedOptions options_;
};

}  // namespace

absl::StatusOr<Mapping> Guided(const Task& task, GuidedOptions& options, const Context& context) {
  if (task.target.empty()) return Invalid("method guided needs a target; give one");
  TEXSYNTH_ASSIGN_OR_RETURN(const Scales scales, FitScales(Wishes(options), task));
  options.neighborhood = scales.neighborhood;
  options.levels = scales.levels;
  const int radius = scales.radius();

  // A rough target has no detail, so against the sharp sample it would pick the flattest places.
  Features guidance = task.guide;
  if (guidance.empty()) {
    TEXSYNTH_ASSIGN_OR_RETURN(guidance, Blur(task.sample.features, options.blur, context));
  }
  TEXSYNTH_ASSIGN_OR_RETURN(const Pyramids pyramids,
                            Pyramids::Build(task.sample, scales.levels, context));
  TEXSYNTH_ASSIGN_OR_RETURN(const std::vector<Features> guidances,
                            BuildPyramid(guidance, {guidance.size()}, scales.levels, context));
  TEXSYNTH_ASSIGN_OR_RETURN(const std::vector<Features> targets,
                            BuildPyramid(task.target, task.canvas, scales.levels, context));

  const int relatives =
      options.search == GuidedOptions::Search::kKCoherence ? options.candidates - 1 : 0;
  Draft draft;
  SimilarSets similar;
  for (int level = scales.levels - 1; level >= 0; --level) {
    const Context step = LevelContext(context, level, scales.levels);
    TEXSYNTH_ASSIGN_OR_RETURN(
        const Exemplar exemplar,
        Exemplar::Create({pyramids.sample[level], guidances[level]},
                         UsableCenters(pyramids.usable[level], radius), radius, step.Part(0, 0)));
    TEXSYNTH_ASSIGN_OR_RETURN(
        similar, SimilarSets::Build(exemplar, Window(kTexture, radius), relatives,
                                    options.variety > 0 ? radius : 0, similar, step.Part(0, 0.2)));
    TEXSYNTH_ASSIGN_OR_RETURN(
        draft, StartDraft(exemplar, CanvasAtLevel(task.canvas, level), draft.sources, step));
    TEXSYNTH_RETURN_IF_ERROR(FollowTarget(task, options, scales, level, targets[level], exemplar,
                                          similar, draft, step.Part(0.2, 1)));
  }
  return task.MappingOf(draft.sources);
}

const MethodInfo kGuidedMethod = {
    .name = "guided",
    .summary = "Lays the texture out to follow a target's colours or labels (Ashikhmin)",
    .revision = 1,
    .abilities = kTiles | kTilesOneAxis | kSeveralSamples | kSampleMask | kTarget | kGuide,
    .create = []() -> std::unique_ptr<Method> { return std::make_unique<GuidedMethod>(); }};

}  // namespace texsynth
