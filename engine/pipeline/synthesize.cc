#include "engine/pipeline/synthesize.h"

#include <algorithm>
#include <mutex>
#include <opencv2/core.hpp>

#include "engine/analysis/pattern.h"
#include "engine/analysis/tiling.h"
#include "engine/image/guarded.h"
#include "engine/methods/completion.h"
#include "engine/methods/table.h"
#include "engine/pipeline/inputs.h"
#include "engine/pipeline/outputs.h"
#include "engine/pipeline/plan.h"
#include "engine/render/preview.h"
#include "engine/render/treat.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// Lets the method change the samples, and makes the task anew if it does.
absl::Status Prepare(Method& method, const Request& request, Inputs inputs, Workpiece& work,
                     const Context& context) {
  TEXSYNTH_ASSIGN_OR_RETURN(const auto treatments, method.Prepare(work.task, context));
  if (std::ranges::none_of(treatments, &Treatment::changes_anything)) return absl::OkStatus();
  const Canvas canvas = work.task.canvas;
  work = {};
  for (size_t s = 0; s < treatments.size(); ++s) {
    TEXSYNTH_RETURN_IF_ERROR(Treat(treatments[s], inputs.samples[s], inputs.usable[s], context));
  }
  TEXSYNTH_ASSIGN_OR_RETURN(work, MakeWorkpiece(request, canvas, inputs, context));
  return absl::OkStatus();
}

void OfferPreview(const Workpiece& work, const SourceMap& sources, int scale,
                  const Context& context) {
  if (!context.observer().WantsPreview()) return;
  const Features sketch = SketchOf(sources, scale, MainMap(work.atlas).image.pixels);
  if (const auto png = Encode({sketch}, Format::kPng, context); png.ok()) {
    context.observer().OnPreview(png->bytes);
  }
}

absl::StatusOr<Result> Run(const Request& request, const Limits& limits, const Context& context) {
  TEXSYNTH_RETURN_IF_ERROR(context.Part(0, 0, "decoding").Checkpoint(0));
  TEXSYNTH_ASSIGN_OR_RETURN(const Plan plan, MakePlan(request, limits));
  TEXSYNTH_ASSIGN_OR_RETURN(Inputs inputs, DecodeInputs(request, plan, limits, context));

  const Context analysis = context.Part(0.03, 0.1, "analysing");
  TEXSYNTH_RETURN_IF_ERROR(analysis.Checkpoint(0));
  TEXSYNTH_ASSIGN_OR_RETURN(Workpiece work,
                            MakeWorkpiece(request, plan.outline.canvas, inputs, analysis));
  const MethodInfo& info =
      plan.methods.size() > 1 ? ChooseForTarget(work.task) : *plan.methods.front();
  TEXSYNTH_ASSIGN_OR_RETURN(const std::unique_ptr<Method> method, CreateMethod(info, request));
  TEXSYNTH_RETURN_IF_ERROR(Prepare(*method, request, std::move(inputs), work, analysis));

  Task task = work.task;
  task.show = [&](const SourceMap& sources, int scale) {
    OfferPreview(work, sources, scale, context);
  };
  Result result{.method = info.name, .revision = plan.estimate.revision};
  const int variants = static_cast<int>(request.variants);
  for (int variant = 0; variant < variants; ++variant) {
    const Context part =
        context.Part(0.1, 1).Part(1.0 * variant / variants, (variant + 1.0) / variants);
    const Context own = variant == 0 ? part : part.Reseeded(variant);
    TEXSYNTH_ASSIGN_OR_RETURN(const Synthesis synthesis,
                              method->Run(task, own.Part(0, 0.8, "synthesizing")));
    TEXSYNTH_RETURN_IF_ERROR(
        AddOutputs(request, plan, work, synthesis, variant, part.Part(0.8, 1, "encoding"), result));
    if (variant == 0 && variants > 1) {
      const Partial frame =
          OpenInterior(synthesis.sources, work.task.locked, task.canvas, synthesis.blend_radius);
      task.start = frame.start;
      task.locked = frame.locked;
    }
  }
  result.options = GetOptions(method->Options());
  return result;
}

}  // namespace

absl::StatusOr<Estimate> Validate(const Request& request, const Limits& limits) {
  return Guarded([&]() -> absl::StatusOr<Estimate> {
    TEXSYNTH_ASSIGN_OR_RETURN(const Plan plan, MakePlan(request, limits));
    return plan.estimate;
  });
}

absl::StatusOr<Result> Synthesize(const Request& request, const Limits& limits, Runner& runner,
                                  Observer& observer) {
  // OpenCV's own pool would ignore the runner's size and the cgroup's quota.
  static std::once_flag once;
  std::call_once(once, cv::setNumThreads, 0);
  return Guarded([&] { return Run(request, limits, Context(runner, observer, request.seed)); });
}

absl::StatusOr<Result> Synthesize(const Request& request) {
  Observer nobody;
  return Synthesize(request, Limits(), *MakeThreadPool(), nobody);
}

absl::StatusOr<std::vector<SampleReport>> Analyze(const Request& request, const Limits& limits,
                                                  Runner& runner, Observer& observer) {
  return Guarded([&]() -> absl::StatusOr<std::vector<SampleReport>> {
    const Context context(runner, observer, 0);
    TEXSYNTH_ASSIGN_OR_RETURN(const Plan plan, MakePlan(request, limits));
    TEXSYNTH_ASSIGN_OR_RETURN(const Inputs inputs, DecodeInputs(request, plan, limits, context));
    TEXSYNTH_ASSIGN_OR_RETURN(const Workpiece work,
                              MakeWorkpiece(request, plan.outline.canvas, inputs, context));
    std::vector<SampleReport> reports;
    const Sample& sample = work.task.sample;
    for (const cv::Rect& region : sample.regions) {
      const Canvas tiling = FindTiling(sample.features(region));
      const Pattern pattern = FindPattern(sample.features(region), sample.usable(region));
      reports.push_back({.structure = !pattern.lattice.empty() ? "lattice"
                                      : !pattern.lines.empty() ? "lines"
                                                               : "none",
                         .tiles_x = tiling.wrap_x,
                         .tiles_y = tiling.wrap_y});
    }
    return reports;
  });
}

}  // namespace texsynth
