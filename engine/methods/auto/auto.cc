#include "engine/methods/auto/auto.h"

#include <algorithm>
#include <opencv2/core.hpp>

#include "engine/methods/auto/pattern.h"
#include "engine/methods/auto/period_fit.h"
#include "engine/methods/auto/tune.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// Larger patches take too long to cut for a cancel to be prompt.
constexpr int kLargestPatch = 768;
// A sample with a shorter side holds too few patches, and is taken to repeat.
constexpr int kTinySide = 16;
constexpr double kMostPatches = 4e6;

int ShortSide(cv::Size size) { return std::min(size.width, size.height); }

// Large patches keep the sample's shapes; but each needs room to be chosen from.
int UsualPatch(int side) { return std::clamp<int>(side * TUNE(PATCH, 0.36), 1, kLargestPatch); }

absl::Status TooLarge(int patch, int room) {
  return Invalid("patch_size ", patch,
                 " is larger than the sample, whose largest usable square is ", room, "x", room,
                 "; set patch_size to at most ", room, " or leave it unset");
}

// `usual` is the size that the samples would get if they had no masks.
absl::StatusOr<int> ChoosePatchSize(const Task& task, std::optional<int> asked, int usual) {
  std::vector<int> rooms;
  for (const cv::Rect& region : task.sample.regions) {
    const int room = LargestUsableSquare(task.sample.usable(region));
    if (room > 0) rooms.push_back(room);
  }
  // When completing, one sample with room is enough.
  const int room = task.start.empty() ? std::ranges::min(rooms) : std::ranges::max(rooms);
  if (asked) return *asked <= room ? absl::StatusOr<int>(*asked) : TooLarge(*asked, room);
  int patch = std::min(usual, std::max(1, room * 9 / 10));
  if (!task.start.empty()) {
    const int thickness = LargestUsableSquare(task.start == kNoSource);
    patch = std::clamp(3 * thickness, (2 * patch + 2) / 3, patch);
  }
  if (task.canvas.size.area() > kMostPatches * patch * patch) {
    return Invalid("the largest usable square of the sample is only ", room, "x", room,
                   ", too small for an output of this size; leave more of the sample unmasked");
  }
  return patch;
}

// How far a patch must be able to move for there to be several places where it is in step.
int RoomToChoose(const std::vector<Wave>& waves) {
  if (waves.empty()) return 0;
  const cv::Vec2d a = waves[0].in_sample;
  if (waves.size() == 1) return static_cast<int>(2 / cv::norm(a));
  const cv::Vec2d b = waves[1].in_sample;
  return static_cast<int>(std::sqrt(5 / std::abs(a[0] * b[1] - a[1] * b[0])));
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
        IntegerOption("patch_size", options_.patch_size, 4, 2048,
                      "Side of a patch in pixels; by default half of the sample's"),
        BoolOption("fit_period", options_.fit_period,
                   "Stretch a regular sample a little, so that whole periods fit the output; "
                   "on by default, but for pixel art"),
        BoolOption("equalize", options_.equalize, "Even out the sample's lighting first"),
        BoolOption("blend", options_.blend,
                   "Even out differences in tone across cuts; on by default, but for pixel art"),
        IntegerOption("passes", options_.passes, 0, 16,
                      "Rounds of laying new patches over the worst cuts")};
  }

  absl::StatusOr<Cost> Estimate(const Outline& outline) const override {
    int side = kMaxSourceSide;
    int64_t sample_area = 0;
    for (const cv::Size size : outline.samples) {
      side = std::min(side, ShortSide(size));
      sample_area += size.area();
    }
    if (options_.patch_size > side) return TooLarge(*options_.patch_size, side);
    const double patch = options_.patch_size.value_or(UsualPatch(std::max(side, kTinySide)));
    const double area = 1.0 * outline.canvas.size.width * outline.canvas.size.height;
    const double patches = area / (patch * patch) * (2.5 + options_.passes);
    return Cost{.seconds = patches * (2e-4 + 3e-8 * patch * patch),
                // A sample that tiles is continued to over twice its area.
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
    plan_.mix = !keeps_pixels;
    plan_.patch = kLargestPatch;
    std::vector<Treatment> treatments;
    for (const cv::Rect& region : sample.regions) {
      TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
      const Features features = sample.features(region);
      const int side = ShortSide(region.size());
      const bool tiny = side < kTinySide && !keeps_pixels;
      const Canvas own = tiny ? Canvas{region.size(), true, true} : FindTiling(features);
      const int patch = UsualPatch(tiny ? kTinySide : side);
      plan_.patch = std::min(plan_.patch, patch);
      Treatment& treatment = treatments.emplace_back();
      if (!keeps_pixels) {
        const int margin = tiny ? kTinySide : options_.patch_size.value_or(patch);
        treatment.wrap_margin = {own.wrap_x ? margin : 0, own.wrap_y ? margin : 0};
      }
      if (options_.equalize) treatment.equalize_radius = std::max(4, side / 8);
      if (sample.regions.size() > 1) continue;  // Their patterns need not agree.

      const Pattern pattern = FindPattern(features, sample.usable(region));
      plan_.regular = !pattern.lines.empty() || !pattern.lattice.empty();
      plan_.grain = GrainOf(pattern);
      if (keeps_pixels && (task.canvas.wrap_x || task.canvas.wrap_y)) continue;
      // A patch as large as was asked for must still fit the stretched sample.
      const bool may_warp = *options_.fit_period && options_.patch_size.value_or(0) < side * 3 / 4;
      const PeriodFit fit =
          FitPeriods(pattern, keeps_pixels ? Canvas{own.size} : own, task.canvas, may_warp);
      treatment.warp = fit.warp;
      plan_.waves = fit.waves;
      plan_.patch = std::max(
          patch * 2 / 3 + 1,
          std::min(patch, side +
                              std::min(treatment.wrap_margin.width, treatment.wrap_margin.height) -
                              RoomToChoose(fit.waves)));
      if (TUNE(DEBUG, 0)) {
        printf("tiles %d%d ", own.wrap_x, own.wrap_y);
        for (auto& l : pattern.lines)
          printf("lines(%.3f %.3f T %.1f s %.2f) ", l.normal[0], l.normal[1], l.period, l.strength);
        for (auto& l : pattern.lattice)
          printf("wave(%.2f %.2f) ", l[0] * task.canvas.size.width, l[1] * task.canvas.size.height);
        printf("warp %.3f %.3f %.3f %.3f waves %zu\n", fit.warp(0, 0), fit.warp(0, 1),
               fit.warp(1, 0), fit.warp(1, 1), fit.waves.size());
      }
    }
    return treatments;
  }

  absl::StatusOr<Synthesis> Run(const Task& task, const Context& context) override {
    TEXSYNTH_ASSIGN_OR_RETURN(SourceMap sources, LayPatches(task, plan_, options_, context));
    const int radius =
        std::min({options_.patch_size.value_or(0) / 5, static_cast<int>(TUNE(RADIUS, 16)),
                  ShortSide(task.canvas.size) / 12});
    return Synthesis{.sources = std::move(sources),
                     .blend_radius = options_.blend == true ? radius : 0};
  }

 private:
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

  TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
  Task matched = task;
  matched.sample = WithStructure(task.sample, std::max(1, usual / 80), plan.grain,
                                 plan.regular ? TUNE(SREG, 1) : TUNE(SIRR, 0));
  TEXSYNTH_ASSIGN_OR_RETURN(Patcher patcher, Patcher::Create(matched, plan, context));
  const double shares = 2 + options.passes;
  TEXSYNTH_RETURN_IF_ERROR(patcher.Cover(context.Part(0, 2 / shares)));
  for (int pass = 0; pass < options.passes; ++pass) {
    TEXSYNTH_RETURN_IF_ERROR(
        patcher.Mend(context.Part((2 + pass) / shares, (3 + pass) / shares).Reseeded(pass)));
  }
  return patcher.sources();
}

const MethodInfo kAutoMethod = {
    .name = "auto",
    .summary = "Large patches joined along closed minimum cuts, in step with the sample's pattern",
    .revision = 1,
    .abilities = kTiles | kTilesOneAxis | kSeveralSamples | kSampleMask | kCompletes,
    .create = []() -> std::unique_ptr<Method> { return std::make_unique<AutoMethod>(); }};

}  // namespace texsynth
