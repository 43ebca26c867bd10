#include "engine/methods/auto/auto.h"

#include <algorithm>
#include <opencv2/core.hpp>

#include "absl/strings/str_replace.h"
#include "engine/methods/auto/estimate.h"
#include "engine/methods/auto/layers/mix.h"
#include "engine/methods/auto/retry.h"
#include "engine/methods/auto/tiles/frame.h"
#include "engine/methods/auto/tiles/tile_sets.h"
#include "engine/methods/effort_presets.h"
#include "engine/runtime/side_by_side.h"

namespace texsynth {
namespace {

// The sample's kept pixels, if there are any.
Constraints KeptPixels(const Task& task, const StructurePlan& structure, const SampleModel& model) {
  Mapping known = task.MappingOf(task.start);
  // A picture that is stretched anyway keeps its layout, but need not keep half of a stone.
  if (model.layout && task.repair && task.repair->may_change_all && *structure.options.fit_period)
    known.locked = cv::Mat1b(cv::min(task.locked, kLayoutLocked));
  return {structure.bands ? structure.bands->OnFittedCanvas(known) : known};
}

// Grows or repairs one texture, and its variants.
absl::Status SolveTexture(const Task& task, const StructurePlan& structure,
                          const SampleModel& model, const Variants& variants,
                          absl::FunctionRef<absl::Status(int, CheckedSolution)> deliver) {
  const bool shares_edges = variants.count > 1 && (task.canvas.wrap_x || task.canvas.wrap_y);
  // Blending across whole holes would tint stones with their joints, and make shared edges differ.
  const bool blends_holes = !model.patches.uses_evenly && !model.layout && !shares_edges;
  const auto finish = [&](Mapping mapping, const Context& context) -> absl::StatusOr<Mapping> {
    if (structure.bands) {
      TEXSYNTH_ASSIGN_OR_RETURN(mapping, structure.bands->Finish(mapping, context));
    }
    mapping.locked = task.locked;
    mapping.blends_holes = blends_holes;
    return mapping;
  };
  Constraints constraints = KeptPixels(task, structure, model);
  for (int i = 0; i < variants.count; ++i) {
    TEXSYNTH_ASSIGN_OR_RETURN(CheckedSolution made,
                              SolveAndRepair(model, constraints, {.show = task.show}, variants,
                                             finish, variants.context(i)));
    if (i == 0 && shares_edges) {
      // Each variant blends the shared pixels itself, so they must reach farther than blending
      // does.
      const int depth = model.blend_radius + 2;
      constraints = WithEdgesOf(constraints, made.solution,
                                structure.bands ? BandFit::Unstretched(depth) : depth);
    }
    made.solution = {};
    TEXSYNTH_RETURN_IF_ERROR(deliver(i, std::move(made)));
  }
  return absl::OkStatus();
}

// The other structures that the findings of `analysis` allow, the likeliest first.
std::vector<OptionValues> OtherReadings(const Analysis& analysis) {
  const std::string usual = ReadingsOf(analysis).front().name();
  std::vector<OptionValues> others;
  using enum Structure;
  for (const Structure structure : {kLattice, kCourses, kCells, kLines, kNone}) {
    const std::string name = StructureNames()[static_cast<int>(structure)];
    if (name == usual || (structure == kCourses && analysis.pattern.lines.empty())) continue;
    if (ReadAs(analysis, structure)) others.push_back({{"structure", name}});
  }
  return others;
}

class AutoMethod : public Method {
 public:
  explicit AutoMethod(bool follows_labels) : follows_labels_(follows_labels) {}

  std::vector<Option> Options() override {
    return {
        IntegerOption("patch_size", options_.patches.patch_size, 4, 1024,
                      "Side of a patch in pixels; by default about a third of the sample's"),
        BoolOption("fit_period", options_.fit_period,
                   "Stretch a regular sample a little, so that whole periods fit the output; "
                   "on by default, but for pixel art and for pixels that are kept"),
        BoolOption("equalize", options_.equalize, "Even out the sample's lighting first"),
        BoolOption("blend", options_.blend,
                   "Even out differences in tone across seams; on by default, but for pixel art"),
        IntegerOption("passes", options_.patches.passes, 0, 16,
                      "Rounds of refining the worst seams; by default up to 3"),
        BoolOption("keep_cells", options_.keep_cells,
                   "Keep bricks, tiles and stones whole, where the analysis finds them"),
        ChoiceOption("structure", options_.structure, StructureNames(),
                     "Read the samples as this, whatever the analysis prefers")};
  }

  absl::StatusOr<Cost> Estimate(const JobDimensions& job) const override {
    return EstimateAuto(job, options_, Mixes(job.samples.size(), job.keeps_pixels));
  }

  absl::StatusOr<Atlas> Prepare(const Task& task, const Context& context) override {
    if (task.repair && !task.repair->may_change_all &&
        (options_.equalize || options_.fit_period == true)) {
      return Invalid("option ", options_.equalize ? "equalize" : "fit_period",
                     " would change pixels that fill and extend keep; leave it out");
    }
    TEXSYNTH_ASSIGN_OR_RETURN(std::vector<Part> parts, AnalyzeParts(task, context));
    if (parts.empty() || (task.sheet == Sheet::kTerrain && parts.size() != 2))
      return NothingToCopy();
    if (options_.structure == Structure::kAuto && options_.keep_cells && parts.size() == 1)
      assessment_.alternatives = OtherReadings(*parts[0].analysis);
    for (Part& part : parts) OverrideStructure(part, task.atlas.samples.size());
    const Canvas canvas = task.sheet == Sheet::kNone ? task.canvas : TileOf(task.canvas);
    Atlas atlas{task.atlas.samples};
    TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(1));
    if (task.repair) {
      structures_.push_back(PlanStructure(task, parts, canvas, options_, atlas));
    } else {
      arrangement_ = Arrange(task, parts, canvas, options_, structures_, atlas);
      assessment_.angle = arrangement_.degrees[0];
    }
    return atlas;
  }

  absl::StatusOr<Mapping> Run(const Task& task, const Context& context) override {
    Mapping only;
    const auto keep = [&](int /*index*/, const Mapping& mapping, const FaultMap* /*faults*/) {
      only = mapping;
      return absl::OkStatus();
    };
    TEXSYNTH_RETURN_IF_ERROR(
        RunVariants(task, {1, [&](int) { return context; }, keep, EffortLevel::kNormal}));
    return only;
  }

  absl::Status RunVariants(const Task& task, const Variants& variants) override {
    const Context first = variants.context(0);
    for (StructurePlan& structure : structures_) {
      std::optional<int>& passes = structure.options.patches.passes;
      if (!passes && !PresetOf(variants.effort).refines) passes = 0;
    }
    std::vector<SampleModel> models(structures_.size());
    TEXSYNTH_RETURN_IF_ERROR(
        SideBySide(static_cast<int>(models.size()), first.Part(0, 0),
                   [&](int i, const Context& own) -> absl::Status {
                     TEXSYNTH_ASSIGN_OR_RETURN(
                         models[i], MakeModel(task, structures_[i], structures_[i].warnings, own));
                     return absl::OkStatus();
                   }));
    NoteOptions(models);
    const auto deliver = [&](int index, CheckedSolution made) {
      assessment_.retries += made.retries;
      made.finished.has_variants = variants.count > 1;
      // Rendering needs the memory.
      if (index + 1 == variants.count) models.clear();
      return variants.deliver(index, made.finished, made.faults ? &*made.faults : nullptr);
    };
    if (task.sheet == Sheet::kWang) {
      TEXSYNTH_ASSIGN_OR_RETURN(
          CheckedSolution sheet,
          SolveWangSheet(models[0], variants, structures_[0].warnings, first));
      TEXSYNTH_RETURN_IF_ERROR(deliver(0, std::move(sheet)));
    } else if (task.sheet == Sheet::kTerrain) {
      TEXSYNTH_ASSIGN_OR_RETURN(Solution sheet, SolveTerrainSheet(task, models, first));
      TEXSYNTH_RETURN_IF_ERROR(deliver(0, {.finished = std::move(sheet.mapping)}));
    } else if (Mixes(task.atlas.samples.size(), task.repair.has_value()) ||
               arrangement_.has_charts()) {
      TEXSYNTH_RETURN_IF_ERROR(
          SolveMix(task, models, arrangement_, variants, deliver, structures_));
    } else {
      TEXSYNTH_RETURN_IF_ERROR(SolveTexture(task, structures_[0], models[0], variants, deliver));
    }
    CollectWarnings(task);
    return absl::OkStatus();
  }

  Assessment Assess() const override { return assessment_; }

 private:
  bool Mixes(size_t samples, bool repairs) const {
    return follows_labels_ || (samples > 1 && !repairs);
  }

  void OverrideStructure(Part& part, size_t samples) {
    if (std::optional<Analysis> read = ReadAs(*part.analysis, options_.structure)) {
      part.analysis = std::make_shared<const Analysis>(*std::move(read));
    } else {
      assessment_.warnings.push_back(
          (samples > 1 ? absl::StrCat("sample ", part.sample + 1, ": ") : "") +
          NotReadableAs(options_.structure));
    }
  }

  // Fills in the options that were left unset, where all models use the same value.
  void NoteOptions(const std::vector<SampleModel>& models) {
    const auto shared = [&](int PatchPlan::*member) -> std::optional<int> {
      const auto agrees = [&](const SampleModel& model) {
        return model.patches.*member == models[0].patches.*member;
      };
      return std::ranges::all_of(models, agrees) ? std::optional(models[0].patches.*member)
                                                 : std::nullopt;
    };
    options_ = structures_[0].options;
    options_.patches = {shared(&PatchPlan::patch), shared(&PatchPlan::passes)};
    assessment_.stretch = structures_[0].stretch;
  }

  void CollectWarnings(const Task& task) {
    std::vector<std::string>& all = assessment_.warnings;
    for (const StructurePlan& structure : structures_) {
      for (std::string warning : structure.warnings) {
        if (structures_.size() > 1)
          warning = absl::StrCat("sample ", structure.lead.sample + 1, ": ", warning);
        if (std::ranges::count(all, warning) == 0) all.push_back(warning);
      }
    }
    for (size_t i = 0; i < all.size() && task.sheet != Sheet::kNone; ++i)
      absl::StrReplaceAll({{"the output", "a tile"}, {", or --no-tile", ""}}, &all[i]);
  }

  bool follows_labels_;
  AutoOptions options_;
  std::vector<StructurePlan> structures_;
  Arrangement arrangement_;
  Assessment assessment_;
};

constexpr unsigned kGrows = kTiles | kTilesOneAxis | kSeveralSamples | kSampleMask | kTurns |
                            kVariants | kDirection | kLayers;

}  // namespace

const MethodInfo kAutoMethod = {
    .name = "auto",
    .summary = "Large patches in step with the sample's pattern, keeping bricks and stones whole",
    // A change in engine/patches/ also raises the revisions of the methods that call CloseEdges.
    .revision = 3,
    .abilities = kGrows | kCompletes,
    .create = []() -> std::unique_ptr<Method> { return std::make_unique<AutoMethod>(false); },
    .reads_analysis = true};

const MethodInfo& LabelledMixMethod() {
  static const MethodInfo kInfo = [] {
    MethodInfo info = kAutoMethod;
    info.abilities = kGrows | kTarget | kGuide;
    info.create = []() -> std::unique_ptr<Method> { return std::make_unique<AutoMethod>(true); };
    return info;
  }();
  return kInfo;
}

}  // namespace texsynth
