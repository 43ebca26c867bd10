#include "engine/methods/auto/auto.h"

#include <algorithm>
#include <opencv2/core.hpp>

#include "engine/analysis/analysis.h"
#include "engine/analysis/pattern.h"
#include "engine/analysis/task.h"
#include "engine/image/geometry.h"
#include "engine/image/masks.h"
#include "engine/methods/auto/period_fit.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// A sample with a shorter side holds too few patches, and is taken to repeat.
constexpr int kTinySide = 16;

Orientation OrientationOf(const Pattern& pattern) {
  constexpr double kMostTilt = 0.1;
  if (pattern.lines.empty()) return Orientation::kNone;
  if (std::abs(pattern.lines[0].normal[0]) < kMostTilt) return Orientation::kHorizontal;
  return std::abs(pattern.lines[0].normal[1]) < kMostTilt ? Orientation::kVertical
                                                          : Orientation::kNone;
}

struct AutoOptions {
  PatchOptions patches;
  std::optional<bool> fit_period;
  bool equalize = false;
  std::optional<bool> blend;
  bool keep_cells = true;
};

class AutoMethod : public Method {
 public:
  std::vector<Option> Options() override {
    return {
        IntegerOption("patch_size", options_.patches.patch_size, 4, 1024,
                      "Side of a patch in pixels; by default about a third of the sample's"),
        BoolOption("fit_period", options_.fit_period,
                   "Stretch a regular sample a little, so that whole periods fit the output; "
                   "on by default, but for pixel art"),
        BoolOption("equalize", options_.equalize, "Even out the sample's lighting first"),
        BoolOption("blend", options_.blend,
                   "Even out differences in tone across cuts; on by default, but for pixel art"),
        IntegerOption("passes", options_.patches.passes, 0, 16,
                      "Rounds of mending the worst cuts; by default 2, or 1 for large patches"),
        BoolOption("keep_cells", options_.keep_cells,
                   "Keep bricks, tiles and stones whole, where the analysis finds them")};
  }

  absl::StatusOr<Cost> Estimate(const JobDimensions& job) const override {
    int side = kMaxSourceSide;
    int64_t sample_area = 0;
    for (const cv::Size size : job.samples) {
      side = std::min(side, ShortSide(size));
      sample_area += Area(size) * job.turns;
    }
    if (options_.patches.patch_size > side)
      return PatchTooLarge(*options_.patches.patch_size, side);
    const double patch =
        options_.patches.patch_size.value_or(UsualPatch(std::max(side, kTinySide)));
    const double area = 1.0 * job.canvas.size.width * job.canvas.size.height;
    const double patches = area / (patch * patch) * (2 + options_.patches.passes.value_or(2));
    return Cost{.seconds = patches * (2e-4 + 2e-8 * patch * patch),
                .bytes = (16 << 20) + 40 * sample_area +
                         static_cast<int64_t>(area + 150 * patches + 200 * patch * patch),
                .advice = "raise patch_size, or lower passes or the size",
                .atlas_growth = 2};
  }

  absl::StatusOr<Atlas> Prepare(const Task& task, const Context& context) override {
    const Sample& sample = task.sample;
    const bool keeps_pixels = !task.start.empty();
    if (keeps_pixels && (options_.equalize || options_.fit_period == true)) {
      return Invalid("option ", options_.equalize ? "equalize" : "fit_period",
                     " would change pixels that fill and make-tileable keep; leave it out");
    }
    options_.fit_period = options_.fit_period.value_or(!sample.discrete && !keeps_pixels);
    options_.blend = options_.blend.value_or(!sample.discrete);
    plan_ = {.patch = kLargestPatch, .varies = !keeps_pixels};
    Atlas atlas{task.atlas.samples};
    for (int s = 0; s < std::ssize(atlas.samples); ++s) {
      TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
      Original& original = atlas.samples[s];
      const int side = ShortSide(original.size);
      const bool tiny = side < kTinySide && !keeps_pixels;
      const int patch = UsualPatch(tiny ? kTinySide : side);
      plan_.patch = std::min(plan_.patch, patch);

      const Canvas own =
          keeps_pixels || tiny ? Canvas{original.size, tiny, tiny} : task.analyses[s]->tiling;
      const int margin = tiny ? kTinySide : options_.patches.patch_size.value_or(patch);
      original.wrap_margin = {own.wrap_x ? margin : 0, own.wrap_y ? margin : 0};
      if (options_.equalize) original.equalize_radius = std::max(4, side / 8);
      // The patterns of several samples need not agree.
      const bool follows = atlas.samples.size() == 1 && !tiny && task.turns.size() == 1;
      const cv::Matx22d warp = follows ? FollowPattern(task, own) : cv::Matx22d::eye();
      for (const Turn& turn : task.turns) atlas.views.push_back(MakeView(atlas, s, turn, warp));
    }
    return atlas;
  }

  absl::StatusOr<Mapping> Run(const Task& task, const Context& context) override {
    TEXSYNTH_ASSIGN_OR_RETURN(SourceMap sources,
                              LayPatches(task, plan_, options_.patches, context));
    constexpr int kWidestBlend = 24;
    const int radius =
        std::min({plan_.patch / 6 + 1, kWidestBlend, ShortSide(task.canvas.size) / 12});
    Mapping mapping = task.MappingOf(std::move(sources));
    mapping.blend_radius = options_.blend == true ? radius : 0;
    return mapping;
  }

 private:
  // Notes the pattern of the task's one sample, which tiles as `own` says, and returns the warp
  // that fits it to the canvas.
  cv::Matx22d FollowPattern(const Task& task, const Canvas& own) {
    const Pattern& pattern = task.analyses[0]->pattern;
    plan_.regular = !pattern.lines.empty() || !pattern.lattice.empty();
    plan_.orientation = OrientationOf(pattern);
    // Kept pixels cannot be stretched, so their pattern does not go round.
    if (!task.start.empty() && (task.canvas.wrap_x || task.canvas.wrap_y))
      return cv::Matx22d::eye();
    // A patch as large as was asked for, or as a mask leaves room for, must survive the warp.
    const bool may_warp =
        options_.fit_period == true && LargestUsableSquare(task.sample.usable) * 3 / 4 >
                                           options_.patches.patch_size.value_or(0) + kTinySide;
    const PeriodFit fit = FitPeriods(pattern, own, task.canvas, may_warp);
    plan_.frequencies = fit.frequencies;
    plan_.period = {own.wrap_x ? cvRound(own.size.width * fit.warp(0, 0)) : 0,
                    own.wrap_y ? cvRound(own.size.height * fit.warp(1, 1)) : 0};
    return fit.warp;
  }

  AutoOptions options_;
  PatchPlan plan_;
};

}  // namespace

const MethodInfo kAutoMethod = {
    .name = "auto",
    .summary = "Large patches joined along closed minimum cuts, in step with the sample's pattern",
    // CloseEdges lays its patches too: raise the revisions of the methods that call it with this.
    .revision = 1,
    .abilities = kTiles | kTilesOneAxis | kSeveralSamples | kSampleMask | kCompletes | kTurns,
    .create = []() -> std::unique_ptr<Method> { return std::make_unique<AutoMethod>(); },
    .reads_analysis = true};

}  // namespace texsynth
