#include "engine/pipeline/attempts.h"

#include <algorithm>

#include "engine/check/meter.h"
#include "engine/codec/codec.h"
#include "engine/methods/effort_presets.h"
#include "engine/pipeline/fault_report.h"
#include "engine/render/preview.h"

namespace texsynth {
namespace {

// What differs between the attempts at one job.
struct Attempt {
  // In place of the request's own.
  OptionValues options;
  // 0 keeps the request's seed.
  int reseeding = 0;
};

// The cells that outputs are judged by, for each sample. They are the same for all attempts.
std::vector<Cells> CellsToCheck(const Request& request, const PreparedInputs& plain,
                                const Context& context) {
  const Task& task = plain.task;
  std::vector<Cells> cells;
  if (request.target) return cells;
  if (!plain.found_cells.empty()) return plain.found_cells;
  for (const cv::Rect region : task.sample.regions) {
    cells.push_back(CellFinder(plain.material(region), request.weights,
                               task.sample.features(region), task.sample.usable(region),
                               {region.size()}, context.runner())
                        .Anywhere());
  }
  return cells;
}

void OfferPreview(const PreparedInputs& prepared, const SourceMap& sources, int scale,
                  const Context& context) {
  if (!context.observer().WantsPreview()) return;
  const Features sketch = SketchOf(sources, scale, MainMap(prepared.material()).image.pixels);
  if (const auto png = Encode({sketch}, Format::kPng, context); png.ok()) {
    context.observer().OnPreview(png->bytes);
  }
}

// Its members must outlive it.
struct Job {
  const MethodInfo& info;
  const Request& request;
  const Plan& plan;
  const Inputs& inputs;
  const std::vector<Cells>& cells;

  EffortLevel effort() const { return request.effort.value_or(EffortLevel::kNormal); }

  // Lets the method choose its views, and prepares the inputs anew if they are not the plain ones.
  absl::Status ChooseViews(Method& method, PreparedInputs& prepared, const Context& context) const {
    TEXSYNTH_ASSIGN_OR_RETURN(const Atlas atlas, method.Prepare(prepared.task, context));
    if (atlas.IsPlain()) return absl::OkStatus();
    const auto analyses = prepared.task.analyses;
    prepared = {};  // Frees the plain atlas first.
    TEXSYNTH_ASSIGN_OR_RETURN(prepared, PrepareInputs(request, plan, inputs, atlas, context));
    prepared.task.analyses = analyses;
    return absl::OkStatus();
  }

  // Makes the first `count` variants, and returns the method's account of them.
  absl::StatusOr<Assessment> Run(const Attempt& attempt, int count, PreparedInputs prepared,
                                 const Context& context, DeliverVariant deliver,
                                 Result& result) const {
    TEXSYNTH_ASSIGN_OR_RETURN(const std::unique_ptr<Method> method, CreateMethod(info, request));
    TEXSYNTH_RETURN_IF_ERROR(SetOptions(method->Options(), attempt.options));
    TEXSYNTH_RETURN_IF_ERROR(ChooseViews(*method, prepared, context.Part(0, 0)));
    Task task = prepared.task;
    task.transfer = request.transfer;
    task.maps = prepared.material();
    std::erase_if(task.maps,
                  [&](const Map& map) { return WeightOf(map.role, request.weights) == 0; });
    task.show = [&](const SourceMap& sources, int scale) {
      OfferPreview(prepared, sources, scale, context);
    };
    using enum FaultMeter::Scope;
    TEXSYNTH_ASSIGN_OR_RETURN(const FaultMeter meter,
                              FaultMeter::Create(task.sample, task.atlas, cells, task.canvas.size,
                                                 request.target    ? kSeams
                                                 : request.tileset ? kTileSheet
                                                                   : kAll,
                                                 context));

    const auto part = [&](int variant) {
      return context.Part(1.0 * variant / count, (variant + 1.0) / count);
    };
    const auto synthesizing = [&](int variant) {
      // No variant has a key with this bit.
      constexpr uint64_t kAttemptKeys = uint64_t{1} << 32;
      Context own = variant == 0 ? part(0) : part(variant).Reseeded(variant);
      if (attempt.reseeding != 0) own = own.Reseeded(kAttemptKeys + attempt.reseeding);
      return own.Part(0, 0.8, "synthesizing");
    };
    const auto check = [&](int variant, const Mapping& mapping,
                           const FaultMap* faults) -> absl::Status {
      FaultMap measured;
      if (faults == nullptr) {
        TEXSYNTH_ASSIGN_OR_RETURN(measured, MeasureFaults(meter, mapping, context));
        faults = &measured;
      }
      ReportFaults(request, *faults, result.report);
      return deliver({variant, mapping, prepared, *faults}, part(variant).Part(0.8, 1, "encoding"));
    };
    TEXSYNTH_RETURN_IF_ERROR(
        method->RunVariants(task, {count, synthesizing, check, effort(), &meter}));
    result.method = info.name;
    result.options = GetOptions(method->Options());
    result.warnings = prepared.warnings;
    return method->Assess();
  }

  // The attempt whose first variant has the fewest faults; of equals, the earliest. Adds the solves
  // that it took to `retries`.
  absl::StatusOr<Attempt> BestAttempt(const PreparedInputs& plain, const Context& context,
                                      int& retries) const {
    const EffortPreset preset = PresetOf(effort());
    const int most = 1 + preset.readings + preset.seeds;
    double rank = 0;
    const auto measure = [&](const SolvedVariant& solved, const Context&) {
      rank = solved.faults.Rank();
      return absl::OkStatus();
    };
    std::vector<OptionValues> readings;
    Attempt best;
    double least = INFINITY;
    int seeds = 0;
    for (int i = 0; seeds < preset.seeds && least > preset.tolerated_share; ++i) {
      const Attempt attempt = i == 0                      ? Attempt()
                              : i <= std::ssize(readings) ? Attempt{readings[i - 1]}
                                                          : Attempt{best.options, ++seeds};
      Result result;
      TEXSYNTH_ASSIGN_OR_RETURN(
          const Assessment assessment,
          Run(attempt, 1, plain, context.Part(1.0 * i / most, (i + 1.0) / most), measure, result));
      if (i == 0) {
        readings = assessment.alternatives;
        readings.resize(std::min<size_t>(readings.size(), preset.readings));
      }
      retries += i == 0 ? 0 : 1;
      if (rank >= least) continue;
      least = rank;
      best = attempt;
    }
    return best;
  }
};

}  // namespace

absl::Status RunMethod(const MethodInfo& method, const Request& request, const Plan& plan,
                       const Inputs& inputs, PreparedInputs plain, const Context& context,
                       DeliverVariant deliver, Result& result) {
  const std::vector<Cells> cells = CellsToCheck(request, plain, context);
  const Job job{method, request, plan, inputs, cells};
  Report& report = result.report;
  Attempt attempt;
  // The best attempt is made once more, which takes less memory than holding on to it.
  const double choosing = PresetOf(job.effort()).seeds > 0 ? 0.7 : 0;
  if (choosing > 0) {
    TEXSYNTH_ASSIGN_OR_RETURN(attempt,
                              job.BestAttempt(plain, context.Part(0, choosing), report.retries));
  }
  TEXSYNTH_ASSIGN_OR_RETURN(const Assessment assessment,
                            job.Run(attempt, static_cast<int>(request.variants), std::move(plain),
                                    context.Part(choosing, 1), deliver, result));
  if (const auto reading = attempt.options.find("structure"); reading != attempt.options.end())
    report.samples[0].structure = std::get<std::string>(reading->second);
  report.stretch_x = assessment.stretch[0];
  report.stretch_y = assessment.stretch[1];
  report.angle = assessment.angle;
  report.retries += assessment.retries;
  std::ranges::copy(assessment.warnings, std::back_inserter(result.warnings));
  std::ranges::copy(FaultWarnings(request, result), std::back_inserter(result.warnings));
  return absl::OkStatus();
}

}  // namespace texsynth
