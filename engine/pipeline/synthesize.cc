#include "engine/pipeline/synthesize.h"

#include <algorithm>
#include <functional>
#include <mutex>
#include <opencv2/core.hpp>
#include <utility>

#include "engine/image/guarded.h"
#include "engine/methods/auto/reading.h"
#include "engine/methods/table.h"
#include "engine/pipeline/added_maps.h"
#include "engine/pipeline/attempts.h"
#include "engine/pipeline/mix_derivation.h"
#include "engine/pipeline/outputs.h"
#include "engine/pipeline/photo.h"
#include "engine/pipeline/reduced_job.h"
#include "engine/pipeline/scaling.h"
#include "engine/pipeline/tile_set.h"
#include "engine/render/mapping_file.h"
#include "engine/runtime/side_by_side.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

using SideWork = std::function<absl::Status(const Context&)>;

// OpenCV's own pool would ignore the runner's size and the cgroup's quota.
void StopOpenCvThreads() {
  static std::once_flag once;
  std::call_once(once, cv::setNumThreads, 0);
}

// Decodes, scales and corrects the samples. Sets `unscaled` for MakeAddedMaps.
absl::StatusOr<Inputs> ReadInputs(const Request& request, const Limits& limits, Plan& plan,
                                  const Context& context, std::vector<Material>& unscaled) {
  TEXSYNTH_ASSIGN_OR_RETURN(Inputs inputs, DecodeInputs(request, limits, plan, context));
  unscaled = inputs.samples;
  TEXSYNTH_RETURN_IF_ERROR(ScaleInputs(request, plan, context, inputs));
  TEXSYNTH_RETURN_IF_ERROR(CorrectPhotos(request, plan, context, inputs));
  TEXSYNTH_RETURN_IF_ERROR(DeriveForMix(request, plan, context, unscaled, inputs));
  return inputs;
}

absl::StatusOr<PreparedInputs> PreparePlain(const Request& request, const Plan& plan,
                                            const Inputs& inputs, const Context& context,
                                            std::vector<SampleReport>& reports) {
  TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
  TEXSYNTH_ASSIGN_OR_RETURN(const Atlas atlas, PlainAtlas(inputs));
  reports = inputs.reports;
  return PrepareInputs(request, plan, inputs, atlas, context);
}

// Analyses the samples, then solves each variant. Much of the analysis has work for one thread
// only, so `meanwhile`, if given, runs beside it.
absl::Status Solve(const Request& request, const Plan& plan, const Inputs& inputs,
                   const Context& context, const SideWork& meanwhile, Result& result,
                   DeliverVariant deliver) {
  const Context analysis = context.Part(0.03, 0.1, "analysing");
  std::vector<SampleReport>& reports = result.report.samples;
  PreparedInputs prepared;
  const MethodInfo* method = nullptr;
  const auto analyse = [&](const Context& own) -> absl::Status {
    TEXSYNTH_ASSIGN_OR_RETURN(prepared, PreparePlain(request, plan, inputs, own, reports));
    TEXSYNTH_ASSIGN_OR_RETURN(method, ChooseForTarget(plan.methods, prepared.task, own));
    if (!method->reads_analysis && !request.save_cells) return absl::OkStatus();
    return AnalyzeSamples(request, inputs, prepared, own);
  };
  const auto either = [&](int part, const Context& own) {
    return part == 0 ? meanwhile(own) : analyse(own);
  };
  TEXSYNTH_RETURN_IF_ERROR(meanwhile ? SideBySide(2, analysis, either) : analyse(analysis));
  ReportAnalyses(prepared.task, reports);
  if (prepared.task.analyses.empty() && !plan.job.is_photo) reports.clear();
  TEXSYNTH_RETURN_IF_ERROR(RunMethod(*method, request, plan, inputs, std::move(prepared),
                                     context.Part(0.1, 1, "analysing"), deliver, result));
  if (request.cells && (reports.empty() || reports[0].cells == 0)) {
    result.warnings.emplace_back(
        "the picture of cells shows too few whole ones to keep, so none are; close each outline "
        "with black");
  }
  return absl::OkStatus();
}

// A job that is solved at a lower resolution is still rendered from the samples as given. Their
// added maps are complete once `add_maps`, if given, has run.
absl::Status SolveAndRender(const Request& request, const Plan& plan, const Inputs& inputs,
                            const Context& context, const SideWork& add_maps, Result& result,
                            Products& products) {
  std::vector<std::string> warnings;
  TEXSYNTH_ASSIGN_OR_RETURN(const std::unique_ptr<ReducedJob> reduced,
                            ReduceJob(request, plan, inputs, context, warnings));
  // The solver reads a copy, which `add_maps` does not change.
  const Inputs samples = inputs;
  const auto render = [&](const SolvedVariant& solved, const Context& part) -> absl::Status {
    const auto& [variant, mapping, prepared, faults] = solved;
    if (request.fault_map) {
      TEXSYNTH_RETURN_IF_ERROR(
          AddFaultPicture({request, plan, inputs}, faults, variant, part, products));
    }
    if (request.save_cells && variant == 0) {
      TEXSYNTH_RETURN_IF_ERROR(AddCellPicture(
          {request, plan, inputs}, FoundCells(*prepared.task.analyses[0]), part, products));
    }
    if (!reduced)
      return AddProducts({request, plan, inputs, &prepared}, mapping, variant, part, products);
    TEXSYNTH_ASSIGN_OR_RETURN(const Mapping enlarged, reduced->Enlarge(mapping, part));
    return AddProducts({request, plan, inputs}, enlarged, variant, part, products);
  };
  TEXSYNTH_RETURN_IF_ERROR(reduced
                               ? Solve(reduced->request(), reduced->plan(), reduced->inputs(),
                                       context, add_maps, result, render)
                               : Solve(request, plan, samples, context, add_maps, result, render));
  if (reduced) reduced->EnlargeLengths(result);
  result.warnings.insert(result.warnings.begin(), warnings.begin(), warnings.end());
  return absl::OkStatus();
}

absl::Status Apply(const Request& request, const Plan& plan, const Inputs& inputs,
                   const Limits& limits, const Context& context, Products& products) {
  const absl::StatusOr<Mapping> mapping = DecodeMapping(
      request.mapping->bytes, limits.max_sample_side, limits.max_output_side, context);
  TEXSYNTH_RETURN_IF_ERROR(About(Describe("mapping", *request.mapping), mapping.status()));
  return AddProducts({request, plan, inputs}, *mapping, 0, context.Part(0.2, 1, "encoding"),
                     products);
}

// Renders the sample through the mapping that leaves each pixel in its place.
absl::Status Convert(const Request& request, const Plan& plan, const Inputs& inputs,
                     const Context& context, Result& result, Products& products) {
  Mapping mapping;
  TEXSYNTH_ASSIGN_OR_RETURN(mapping.atlas, PlainAtlas(inputs));
  // Only a glTF's sampler and a saved mapping tell whether the output tiles.
  if (!mapping.atlas.samples[0].straightening && (request.pack || request.save_mapping)) {
    mapping.canvas = inputs.scalings[0] ? inputs.scalings[0]->from : TilingOf(request, inputs, 0);
  }
  mapping.canvas.size = plan.job.canvas.size;
  TEXSYNTH_ASSIGN_OR_RETURN(mapping.sources, PlainCopy({{}, mapping.canvas.size}, context));
  if (plan.job.is_photo) result.report.samples = inputs.reports;
  if (request.save_cells) {
    std::vector<SampleReport>& samples = result.report.samples;
    TEXSYNTH_ASSIGN_OR_RETURN(PreparedInputs prepared,
                              PreparePlain(request, plan, inputs, context, samples));
    TEXSYNTH_RETURN_IF_ERROR(AnalyzeSamples(request, inputs, prepared, context));
    ReportAnalyses(prepared.task, samples);
    TEXSYNTH_RETURN_IF_ERROR(AddCellPicture(
        {request, plan, inputs}, FoundCells(*prepared.task.analyses[0]), context, products));
  }
  return AddProducts({request, plan, inputs}, mapping, 0, context.Part(0.2, 1, "encoding"),
                     products);
}

absl::StatusOr<Result> Run(const Request& request, const Limits& limits, const Context& context) {
  TEXSYNTH_RETURN_IF_ERROR(context.Part(0, 0, "decoding").Checkpoint(0));
  TEXSYNTH_ASSIGN_OR_RETURN(Plan plan, MakePlan(request, limits));
  std::vector<Material> unscaled;
  TEXSYNTH_ASSIGN_OR_RETURN(Inputs inputs, ReadInputs(request, limits, plan, context, unscaled));
  SideWork add_maps = [&](const Context& own) {
    return MakeAddedMaps(request, plan, std::exchange(unscaled, {}), own, inputs);
  };
  if (!EstimatesBesideAnalysis(request, plan))
    TEXSYNTH_RETURN_IF_ERROR(std::exchange(add_maps, nullptr)(context));
  Result result{.revision = plan.estimate.revision};
  Products products;
  TEXSYNTH_RETURN_IF_ERROR(
      request.mapping ? Apply(request, plan, inputs, limits, context, products)
      : request.convert
          ? Convert(request, plan, inputs, context, result, products)
          : SolveAndRender(request, plan, inputs, context, add_maps, result, products));
  if (request.tileset) AddTiledFile(request, products);
  std::move(products).MoveInto(result);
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
  StopOpenCvThreads();
  return Guarded([&] { return Run(request, limits, Context(runner, observer, request.seed)); });
}

absl::StatusOr<Result> Synthesize(const Request& request) {
  Observer nobody;
  return Synthesize(request, Limits(), *MakeThreadPool(), nobody);
}

absl::StatusOr<std::vector<SampleReport>> Analyze(const Request& request, const Limits& limits,
                                                  Runner& runner, Observer& observer) {
  StopOpenCvThreads();
  return Guarded([&]() -> absl::StatusOr<std::vector<SampleReport>> {
    const Context context(runner, observer, 0);
    // No output is made, so its usual size must not break a limit.
    const Request samples{
        .samples = request.samples, .width = 1, .height = 1, .weights = request.weights};
    TEXSYNTH_ASSIGN_OR_RETURN(Plan plan, MakePlan(samples, limits));
    std::vector<Material> unscaled;
    TEXSYNTH_ASSIGN_OR_RETURN(const Inputs inputs,
                              ReadInputs(samples, limits, plan, context, unscaled));
    std::vector<SampleReport> reports;
    TEXSYNTH_ASSIGN_OR_RETURN(PreparedInputs prepared,
                              PreparePlain(samples, plan, inputs, context, reports));
    TEXSYNTH_RETURN_IF_ERROR(AnalyzeSamples(samples, inputs, prepared, context));
    ReportAnalyses(prepared.task, reports);
    return reports;
  });
}

}  // namespace texsynth
