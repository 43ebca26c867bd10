#include "engine/methods/guided/guided.h"

#include <algorithm>
#include <atomic>
#include <memory>
#include <opencv2/core.hpp>

#include "engine/image/pyramid.h"
#include "engine/methods/guided/smooth_guides.h"
#include "engine/methods/guided/specks.h"
#include "engine/methods/guided/tones.h"
#include "engine/methods/pixelwise/greedy_pass.h"
#include "engine/methods/pixelwise/levels.h"
#include "engine/methods/pixelwise/options.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// The exemplar's layers. Further guides follow the first.
constexpr int kTexture = 0;
constexpr int kGuidance = 1;

constexpr int kTextureWeight = 16;
// The penalty when `variety` is 1; see Usage.
constexpr double kPenaltyPerCopy = 0.04;
// Random candidates per pixel. Similar sets look alike, so only these can bring in another colour.
constexpr int kTriesOnCoarsest = 32;
constexpr int kTriesOnFiner = 1;
constexpr int kPlacingPasses = 2;

// If a finer level's sample has more pixels than this, building its similar sets would dominate the
// run time. The patches from the level above are large by then, so only their seams are moved.
constexpr double kMaxSearchedPixels = 1 << 17;

// Texture transfer compares tones on a smaller window than the texture.
constexpr int kToneRadius = 1;
// Tones are blurred by these fractions of the option `blur`: the first at full strength, and more
// as the strength falls, which keeps the sample's finer detail intact. A larger target is blurred
// more.
constexpr double kMinToneBlur = 0.15;
constexpr double kMoreToneBlur = 1.5;
constexpr double kSmallTarget = 320;
constexpr double kMaxToneBlur = 1.5;
// On a level whose pixels are this many times finer than that blur, no new places are tried.
constexpr double kCoarseTones = 3;
// The weight of tones relative to the texture, at a transfer of 0.5 and a target_weight of 1.
constexpr double kToneWeight = 1;
// Places of the right tone are tried where the best so far is further off than this.
constexpr int kToneTolerance = 4;
constexpr int kToneTries = 2;

ScaleOptions ScaleOptionsOf(const GuidedOptions& options, bool transfers) {
  return {options.neighborhood, options.levels, /*usual_neighborhood=*/transfers ? 5 : 7,
          /*coarsest_sample=*/48, /*coarsest_output=*/64};
}

bool MovesSeamsOnly(const GuidedOptions& options, const Scales& scales, int level, double pixels) {
  return options.search != GuidedOptions::Search::kFull && level < scales.levels - 1 &&
         pixels > kMaxSearchedPixels;
}

double ToneBlur(const Task& task, const GuidedOptions& options) {
  const double room = std::max(1.0, std::sqrt(task.canvas.size.area()) / kSmallTarget);
  return options.blur *
         std::min(kMinToneBlur + kMoreToneBlur * (1 - task.transfer.value_or(0)) * room,
                  kMaxToneBlur);
}

// Whether a level is finer than the blurred tones, so that a transfer adds nothing on it.
bool IsBelowTones(const Task& task, const GuidedOptions& options, int level) {
  return task.transfer && kCoarseTones * (1 << level) < ToneBlur(task, options);
}

struct Weights {
  int texture = kTextureWeight;
  // One for each target.
  std::vector<int> targets;
};

Weights WeightsOf(const Task& task, const GuidedOptions& options) {
  if (!task.transfer) {
    std::vector<double> ratios = task.guide_weights;
    ratios.resize(1 + task.more_guides.size(), 1);
    // The texture gives way where a target's weight would not fit.
    const double largest = options.target_weight * std::ranges::max(ratios);
    const double unit = std::min<double>(kTextureWeight, kMaxWeight / largest);
    Weights weights{std::max(1, cvRound(unit))};
    for (const double ratio : ratios)
      weights.targets.push_back(cvRound(options.target_weight * ratio * unit));
    return weights;
  }
  // The weight is s / (1 - s), so that 0 leaves the texture alone and 1 nearly reproduces the
  // target.
  const double strength = *task.transfer;
  const double ratio = kToneWeight * options.target_weight * strength / (1.05 - strength);
  const int texture = cvRound(std::clamp<double>(kMaxWeight / (ratio + 1e-3), 1, kTextureWeight));
  return {texture, {std::min(cvRound(ratio * texture), kMaxWeight)}};
}

// What one level of the output is to follow.
struct Level {
  int index = 0;
  Features guidance;
  Features target;
  // If given, 255 on the pixels that a fill keeps.
  cv::Mat1b locked;
  bool seams_only = false;
  std::vector<Features> more_targets;
  bool has_smooth_guide = false;
};

// Per-pixel weights: colour does not count where the target is transparent, and nothing counts
// outside a fill. Empty if neither happens.
absl::StatusOr<Features> TargetWeights(const Level& level, const Features& target, int weight,
                                       const Context& context) {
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
  if (level.locked.empty()) return opaque ? Features() : weights;
  return weights.setTo(0, level.locked);
}

// The passes of one level. Only the very first starts from nothing: it sees the output's upper
// left L and the target's lower right one, as in the paper. Later ones see both whole.
absl::Status FollowTarget(const Task& task, const GuidedOptions& options, const Scales& scales,
                          const Level& level, const Exemplar& exemplar, const SimilarSets& similar,
                          Draft& draft, const Context& context) {
  using Part = Window::Part;
  const int radius = scales.radius();
  const bool coarsest = level.index == scales.levels - 1;
  const int tries = coarsest ? kTriesOnCoarsest : kTriesOnFiner;
  const Weights weight = WeightsOf(task, options);
  const int target_radius = task.transfer ? std::min(radius, kToneRadius) : radius;
  std::vector<Term> targets;
  for (int i = 0; i < std::ssize(weight.targets); ++i) {
    const Features& target = i == 0 ? level.target : level.more_targets[i - 1];
    TEXSYNTH_ASSIGN_OR_RETURN(const Features weights,
                              TargetWeights(level, target, weight.targets[i], context));
    targets.push_back(
        {Window(kGuidance + i, target_radius, Part::kWhole, weight.targets[i]), target, weights});
  }
  const auto descend = [&](cv::Point /*point*/, Random& random, NeighborSearch& search) {
    OfferAroundBest(exemplar, random, search);
  };
  // Smooth guides place each pixel before the texture has a say. It would hold on to a patch that
  // is a little out of place.
  const bool is_placed = coarsest && level.has_smooth_guide;
  for (int i = 0; i < kPlacingPasses && is_placed; ++i) {
    const GreedyPass pass = {.terms = targets,
                             .radius = 1,
                             .search = GreedyPass::Search::kCoherent,
                             .from_scratch = i == 0,
                             .tries = kTriesOnFiner,
                             .propose = descend,
                             .locked = level.locked};
    TEXSYNTH_RETURN_IF_ERROR(RunGreedyPass(pass, exemplar, similar, draft,
                                           context.Reseeded(options.passes + i).Part(0, 0)));
  }
  // The coarsest level decides the layout, so repetition is penalized there.
  std::optional<Usage> usage;
  if (coarsest && options.variety > 0) {
    usage.emplace(exemplar, Window(kTexture, radius, Part::kWhole, weight.texture),
                  kPenaltyPerCopy * options.variety);
  }
  std::optional<ToneIndex> tones;
  if (task.transfer && weight.targets[0] > 0 && !IsBelowTones(task, options, level.index))
    tones.emplace(exemplar, level.guidance);
  const auto propose = [&](cv::Point point, Random& random, NeighborSearch& search) {
    const int wanted = level.target(point)[0];
    for (int i = 0; i < kToneTries; ++i) {
      const int found = level.guidance(PositionOf(search.Best().source))[0];
      if (std::abs(found - wanted) > kToneTolerance) search.Offer(tones->Near(wanted, random));
    }
  };
  const int passes =
      level.seams_only && level.index == 0 ? (options.passes + 1) / 2 : options.passes;
  for (int i = 0; i < passes; ++i) {
    const bool first = coarsest && i == 0 && !is_placed;
    // Labels and tones carry no colour, so they cannot serve as a first guess of the output's
    // pixels.
    const bool colors = task.guide.empty() && !task.transfer;
    GreedyPass pass = {
        .terms = {{Window(kTexture, radius, first ? Part::kEarlier : Part::kAround, weight.texture),
                   draft.pixels}},
        .radius = radius,
        .search = options.search == GuidedOptions::Search::kFull ? GreedyPass::Search::kFull
                                                                 : GreedyPass::Search::kCoherent,
        .from_scratch = first,
        .coherence = options.coherence,
        .tries = options.variety > 0 ? tries : 0,
        .usage = usage ? &*usage : nullptr,
        .locked = level.locked,
        .seams_only = level.seams_only};
    pass.terms.insert(pass.terms.end(), targets.begin(), targets.end());
    if (first && colors)
      pass.terms[1].window = Window(kGuidance, target_radius, Part::kRest, weight.targets[0]);
    if (tones) pass.propose = propose;
    const Context part = context.Reseeded(i).Part(1.0 * i / passes, (i + 1.0) / passes);
    TEXSYNTH_RETURN_IF_ERROR(RunGreedyPass(pass, exemplar, similar, draft, part));
    task.show(draft.sources, 1 << level.index);
  }
  return absl::OkStatus();
}

// A smooth guide names places, so those at the sample's edges must be there to choose.
cv::Mat1b CentersOf(const cv::Mat1b& usable, int radius, bool has_smooth_guide) {
  if (!has_smooth_guide) return UsableCenters(usable, radius);
  cv::Mat1b padded;
  cv::copyMakeBorder(usable, padded, radius, radius, radius, radius, cv::BORDER_REPLICATE);
  return UsableCenters(padded, radius)({cv::Point(radius, radius), usable.size()}).clone();
}

// What the target is compared with, at the atlas's size; and the target in the same terms.
absl::StatusOr<std::pair<Features, Features>> GuidanceOf(const Task& task,
                                                         const GuidedOptions& options,
                                                         const Context& context) {
  if (!task.guide.empty()) return std::pair(task.guide, task.target);
  if (!task.transfer) {
    // A rough target has no detail, so against the sharp sample it would pick the flattest places.
    TEXSYNTH_ASSIGN_OR_RETURN(Features blurred, Blur(task.sample.features, options.blur, context));
    return std::pair(blurred, task.target);
  }
  TEXSYNTH_ASSIGN_OR_RETURN(Features tones,
                            Blur(TonesOf(task.sample.features), ToneBlur(task, options), context));
  TEXSYNTH_ASSIGN_OR_RETURN(Features fitted,
                            FitTones(task.target, tones, task.sample.usable, context));
  return std::pair(tones, fitted);
}

// The pixels that a fill keeps, on every level. The hole is set to the sample's mean colour, which
// does the least harm when downsampling bleeds it into the kept pixels.
absl::StatusOr<std::vector<Features>> KeptPixels(const Task& task, int levels,
                                                 const Context& context) {
  TEXSYNTH_ASSIGN_OR_RETURN(Features kept, Gather(task.sample.features, task.start, context));
  kept.setTo(cv::mean(task.sample.features, task.sample.usable), ~task.locked);
  return BuildPyramid(kept, task.canvas, levels, context);
}

void KeepLocked(const Task& task, const Level& level, const Features& kept, Draft& draft) {
  kept.copyTo(draft.pixels, level.locked);
  const int step = 1 << level.index;
  for (int y = 0; y < kept.rows; ++y) {
    for (int x = 0; x < kept.cols; ++x) {
      if (level.locked(y, x) == 0) continue;
      const cv::Point source = PositionOf(task.start(y * step, x * step));
      draft.sources(y, x) = SourceAt({source.x / step, source.y / step});
    }
  }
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
    TEXSYNTH_ASSIGN_OR_RETURN(const Scales scales, FitScales(ScaleOptionsOf(options_, false), job));
    const bool full = options_.search == GuidedOptions::Search::kFull;
    const int k = options_.candidates;
    Cost cost = {.bytes = static_cast<int64_t>(12 * OutputPixels(job)),
                 .advice = full ? "search=k_coherence, or a smaller sample or output"
                                : "fewer passes or candidates, a smaller neighborhood or output",
                 .bytes_per_atlas_pixel = 18.0 + 6 * k + 11 * std::max(job.targets - 1, 0)};
    for (int level = 0; level < scales.levels; ++level) {
      if (MovesSeamsOnly(options_, scales, level, SamplePixels(job, level))) {
        cost.seconds +=
            options_.passes * OutputPixels(job, level) *
            SearchSeconds(kToneTries, scales.neighborhood, 1 + std::max(job.targets, 1));
        continue;
      }
      const double candidates = full                         ? SamplePixels(job, level)
                                : level == scales.levels - 1 ? kTriesOnCoarsest + 8 * k
                                                             : 8 + 5 * k;
      cost.seconds +=
          options_.passes * OutputPixels(job, level) *
              SearchSeconds(candidates, scales.neighborhood, 1 + std::max(job.targets, 1)) +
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
  TEXSYNTH_ASSIGN_OR_RETURN(const Scales scales,
                            FitScales(ScaleOptionsOf(options, task.transfer.has_value()), task));
  options.neighborhood = scales.neighborhood;
  options.levels = scales.levels;
  const int radius = scales.radius();

  TEXSYNTH_ASSIGN_OR_RETURN(const auto compared, GuidanceOf(task, options, context));
  const auto& [guidance, target] = compared;
  TEXSYNTH_ASSIGN_OR_RETURN(const Pyramids pyramids,
                            Pyramids::Build(task.sample, scales.levels, context));
  TEXSYNTH_ASSIGN_OR_RETURN(const std::vector<Features> guidances,
                            BuildPyramid(guidance, {guidance.size()}, scales.levels, context));
  TEXSYNTH_ASSIGN_OR_RETURN(const std::vector<Features> targets,
                            BuildPyramid(target, task.canvas, scales.levels, context));
  // By level.
  std::vector<std::vector<Features>> layers(scales.levels);
  std::vector<std::vector<Features>> more_targets(scales.levels);
  for (int level = 0; level < scales.levels; ++level)
    layers[level] = {pyramids.sample[level], guidances[level]};
  for (const GuidePair& pair : task.more_guides) {
    TEXSYNTH_ASSIGN_OR_RETURN(
        const std::vector<Features> guides,
        BuildPyramid(pair.guide, {pair.guide.size()}, scales.levels, context));
    TEXSYNTH_ASSIGN_OR_RETURN(const std::vector<Features> aims,
                              BuildPyramid(pair.target, task.canvas, scales.levels, context));
    for (int level = 0; level < scales.levels; ++level) {
      layers[level].push_back(guides[level]);
      more_targets[level].push_back(aims[level]);
    }
  }
  const bool has_smooth_guide = HasSmoothGuide(task);
  std::vector<cv::Mat1b> locks(scales.levels);
  std::vector<Features> kept;
  if (!task.start.empty()) {
    locks = BuildMaskPyramid(task.locked, scales.levels);
    TEXSYNTH_ASSIGN_OR_RETURN(kept, KeptPixels(task, scales.levels, context));
  }

  const int similar_count =
      options.search == GuidedOptions::Search::kKCoherence ? options.candidates - 1 : 0;
  Draft draft;
  SimilarSets similar;
  for (int level = scales.levels - 1; level >= 0; --level) {
    const Context step = LevelContext(context, level, scales.levels);
    TEXSYNTH_ASSIGN_OR_RETURN(
        const Exemplar exemplar,
        Exemplar::Create(layers[level], CentersOf(pyramids.usable[level], radius, has_smooth_guide),
                         radius, step.Part(0, 0)));
    const Level aim{
        level,
        guidances[level],
        targets[level],
        locks[level],
        MovesSeamsOnly(
            options, scales, level,
            IsBelowTones(task, options, level) ? INFINITY : 1.0 * exemplar.size().area()),
        more_targets[level],
        has_smooth_guide};
    if (!aim.seams_only) {
      TEXSYNTH_ASSIGN_OR_RETURN(
          similar,
          SimilarSets::Build(exemplar, Window(kTexture, radius), similar_count,
                             options.variety > 0 ? radius : 0, similar, step.Part(0, 0.2)));
    }
    TEXSYNTH_ASSIGN_OR_RETURN(
        draft, StartDraft(exemplar, CanvasAtLevel(task.canvas, level), draft.sources, step));
    if (!kept.empty()) KeepLocked(task, aim, kept[level], draft);
    TEXSYNTH_RETURN_IF_ERROR(
        FollowTarget(task, options, scales, aim, exemplar, similar, draft, step.Part(0.2, 1)));
  }
  RemoveSpecks(task, draft.sources);
  return task.MappingOf(draft.sources);
}

const MethodInfo kGuidedMethod = {
    .name = "guided",
    .summary = "Lays the texture out to follow a target's colours, light or labels (Ashikhmin)",
    .revision = 2,
    .abilities = kTiles | kTilesOneAxis | kSeveralSamples | kSampleMask | kTarget | kGuide |
                 kFills | kTransfer | kSeveralGuides,
    .create = []() -> std::unique_ptr<Method> { return std::make_unique<GuidedMethod>(); }};

}  // namespace texsynth
