#include "engine/methods/auto/auto.h"

#include <algorithm>
#include <opencv2/core.hpp>

#include "engine/analysis/pattern.h"
#include "engine/analysis/tiling.h"
#include "engine/image/geometry.h"
#include "engine/methods/auto/period_fit.h"
#include "engine/methods/refusals.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// Larger patches take too long to cut for a cancel to be prompt.
constexpr int kLargestPatch = 512;
// A sample with a shorter side holds too few patches, and is taken to repeat.
constexpr int kTinySide = 16;
constexpr double kMostPatches = 4e6;

// Larger patches would all hold the middle of the sample, and show it again and again. Pieces
// still grow large, by going on from one patch to the next.
int UsualPatch(int side) {
  return std::clamp(side * (side > 64 ? 36 : 50) / 100, 1, kLargestPatch);
}

// `usual` is the size that the samples would get if they had no masks.
absl::StatusOr<int> ChoosePatchSize(const Task& task, std::optional<int> asked, int usual) {
  std::vector<int> rooms;
  for (const cv::Rect& region : task.sample.regions) {
    const int room = LargestUsableSquare(task.sample.usable(region));
    if (room > 0) rooms.push_back(room);
  }
  if (rooms.empty()) return NothingToCopy();
  // When completing, one sample with room is enough.
  const int room = task.start.empty() ? std::ranges::min(rooms) : std::ranges::max(rooms);
  if (asked) return *asked <= room ? absl::StatusOr<int>(*asked) : PatchTooLarge(*asked, room);
  const int patch = std::min(usual, std::max(1, room * 2 / 3));
  if (task.canvas.size.area() > kMostPatches * patch * patch) {
    return Invalid("the largest usable square of the sample is only ", room, "x", room,
                   ", too small for an output of this size; leave more of the sample unmasked");
  }
  return patch;
}

Grain GrainOf(const Pattern& pattern) {
  constexpr double kMostTilt = 0.1;
  if (pattern.lines.empty()) return Grain::kNone;
  if (std::abs(pattern.lines[0].normal[0]) < kMostTilt) return Grain::kHorizontal;
  return std::abs(pattern.lines[0].normal[1]) < kMostTilt ? Grain::kVertical : Grain::kNone;
}

class AutoMethod : public Method {
 public:
  std::vector<Option> Options() override {
    return {
        IntegerOption("patch_size", options_.patch_size, 4, 1024,
                      "Side of a patch in pixels; by default about a third of the sample's"),
        BoolOption("fit_period", options_.fit_period,
                   "Stretch a regular sample a little, so that whole periods fit the output; "
                   "on by default, but for pixel art"),
        BoolOption("equalize", options_.equalize, "Even out the sample's lighting first"),
        BoolOption("blend", options_.blend,
                   "Even out differences in tone across cuts; on by default, but for pixel art"),
        IntegerOption("passes", options_.passes, 0, 16,
                      "Rounds of mending the worst cuts; by default 2, or 1 for large patches")};
  }

  absl::StatusOr<Cost> Estimate(const Outline& outline) const override {
    int side = kMaxSourceSide;
    int64_t sample_area = 0;
    for (const cv::Size size : outline.samples) {
      side = std::min(side, ShortSide(size));
      sample_area += size.area();
    }
    if (options_.patch_size > side) return PatchTooLarge(*options_.patch_size, side);
    const double patch = options_.patch_size.value_or(UsualPatch(std::max(side, kTinySide)));
    const double area = 1.0 * outline.canvas.size.width * outline.canvas.size.height;
    const double patches = area / (patch * patch) * (2 + options_.passes.value_or(2));
    return Cost{.seconds = patches * (2e-4 + 2e-8 * patch * patch),
                // A sample that tiles is continued to nearly twice its area.
                .bytes = (16 << 20) + 40 * sample_area +
                         static_cast<int64_t>(area + 150 * patches + 200 * patch * patch),
                .advice = "raise patch_size, or lower passes or the size"};
  }

  absl::StatusOr<std::vector<Treatment>> Prepare(const Task& task,
                                                 const Context& context) override {
    const Sample& sample = task.sample;
    const bool keeps_pixels = !task.start.empty();
    if (keeps_pixels && (options_.equalize || options_.fit_period == true)) {
      return Invalid("option ", options_.equalize ? "equalize" : "fit_period",
                     " would change pixels that fill and make-tileable keep; leave it out");
    }
    options_.fit_period = options_.fit_period.value_or(!sample.discrete && !keeps_pixels);
    options_.blend = options_.blend.value_or(!sample.discrete);
    plan_ = {.patch = kLargestPatch, .varies = !keeps_pixels};
    std::vector<Treatment> treatments;
    for (const cv::Rect& region : sample.regions) {
      TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
      const int side = ShortSide(region.size());
      const bool tiny = side < kTinySide && !keeps_pixels;
      const int patch = UsualPatch(tiny ? kTinySide : side);
      plan_.patch = std::min(plan_.patch, patch);

      Treatment& treatment = treatments.emplace_back();
      const Canvas own = keeps_pixels || tiny ? Canvas{region.size(), tiny, tiny}
                                              : FindTiling(sample.features(region));
      const int margin = tiny ? kTinySide : options_.patch_size.value_or(patch);
      treatment.wrap_margin = {own.wrap_x ? margin : 0, own.wrap_y ? margin : 0};
      if (options_.equalize) treatment.equalize_radius = std::max(4, side / 8);
      // The patterns of several samples need not agree.
      if (sample.regions.size() == 1 && !tiny) treatment.warp = FollowPattern(task, own);
    }
    return treatments;
  }

  absl::StatusOr<Synthesis> Run(const Task& task, const Context& context) override {
    TEXSYNTH_ASSIGN_OR_RETURN(SourceMap sources, LayPatches(task, plan_, options_, context));
    constexpr int kWidestBlend = 24;
    const int radius =
        std::min({plan_.patch / 6 + 1, kWidestBlend, ShortSide(task.canvas.size) / 12});
    return Synthesis{.sources = std::move(sources),
                     .blend_radius = options_.blend == true ? radius : 0};
  }

 private:
  // Notes the pattern of the task's one sample, which tiles as `own` says, and returns the warp
  // that fits it to the canvas.
  cv::Matx22d FollowPattern(const Task& task, const Canvas& own) {
    const Pattern pattern = FindPattern(task.sample.features, task.sample.usable);
    plan_.regular = !pattern.lines.empty() || !pattern.lattice.empty();
    plan_.grain = GrainOf(pattern);
    // Kept pixels cannot be stretched, so their pattern does not go round.
    if (!task.start.empty() && (task.canvas.wrap_x || task.canvas.wrap_y))
      return cv::Matx22d::eye();
    // A patch as large as was asked for, or as a mask leaves room for, must survive the warp.
    const bool may_warp =
        options_.fit_period == true && LargestUsableSquare(task.sample.usable) * 3 / 4 >
                                           options_.patch_size.value_or(0) + kTinySide;
    const PeriodFit fit = FitPeriods(pattern, own, task.canvas, may_warp);
    plan_.waves = fit.waves;
    plan_.period = {own.wrap_x ? cvRound(own.size.width * fit.warp(0, 0)) : 0,
                    own.wrap_y ? cvRound(own.size.height * fit.warp(1, 1)) : 0};
    return fit.warp;
  }

  AutoOptions options_;
  PatchPlan plan_;
};

}  // namespace

absl::StatusOr<SourceMap> LayPatches(const Task& task, PatchPlan& plan, AutoOptions& options,
                                     const Context& context) {
  if (!task.start.empty() && cv::countNonZero(task.start == kNoSource) == 0) return task.start;
  const int usual =
      plan.patch > 0 ? plan.patch : UsualPatch(ShortSide(task.sample.regions[0].size()));
  TEXSYNTH_ASSIGN_OR_RETURN(plan.patch, ChoosePatchSize(task, options.patch_size, usual));
  options.patch_size = plan.patch;
  // Large patches leave less cut in the same area, so a second round is worth less of its time.
  const int passes = options.passes.value_or(plan.patch > 128 ? 1 : 2);
  options.passes = passes;

  TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
  Task matched = task;
  if (plan.regular) {
    TEXSYNTH_ASSIGN_OR_RETURN(
        matched.sample, WithStructure(task.sample, plan.patch, plan.grain, context.Part(0, 0)));
  }
  TEXSYNTH_ASSIGN_OR_RETURN(Patcher patcher, Patcher::Create(matched, plan, context));
  const double steps = 3 + 3 * passes;
  const auto part = [&](int from, int to) { return context.Part(from / steps, to / steps); };
  TEXSYNTH_RETURN_IF_ERROR(patcher.Cover(part(0, 2)));
  if (passes > 0) TEXSYNTH_RETURN_IF_ERROR(patcher.Spread(part(2, 3)));
  for (int pass = 1; pass <= passes; ++pass) {
    TEXSYNTH_RETURN_IF_ERROR(patcher.Mend(part(3 * pass, 3 * pass + 2).Reseeded(pass)));
    TEXSYNTH_RETURN_IF_ERROR(patcher.Spread(part(3 * pass + 2, 3 * pass + 3)));
  }
  return patcher.sources();
}

const MethodInfo kAutoMethod = {
    .name = "auto",
    .summary = "Large patches joined along closed minimum cuts, in step with the sample's pattern",
    // CloseEdges lays its patches too: raise the revisions of the methods that call it with this.
    .revision = 1,
    .abilities = kTiles | kTilesOneAxis | kSeveralSamples | kSampleMask | kCompletes,
    .create = []() -> std::unique_ptr<Method> { return std::make_unique<AutoMethod>(); }};

}  // namespace texsynth
