#include "engine/methods/auto/model.h"

#include <algorithm>
#include <opencv2/core.hpp>

#include "engine/methods/auto/cells/fragments.h"
#include "engine/methods/auto/cells/heap_layout.h"
#include "engine/patches/boards.h"
#include "engine/render/atlas_map.h"

namespace texsynth {
namespace {

// Blending reaches this far, unless patches or the canvas are small. A wider one hides larger steps
// in tone, and takes quadratically longer.
constexpr int kWidestBlendPixels = 24;
// Cells need a small blend radius, or mortar bleeds into them.
constexpr double kBlendInCellSizes = 0.1;
// Fewer whole cells cannot fill a canvas.
constexpr size_t kFewestCells = 5;
// Under this contrast nothing lies between the cells, as on a chessboard.
constexpr double kVisibleJointContrast = 0.6;
// With this many, replacing the cut cells alone gives a lattice enough variety.
constexpr size_t kManyCells = 30;

absl::Status CutOutViews(const Task& task, const StructurePlan& structure, SampleModel& model,
                         const Context& context) {
  const auto first = task.atlas.views.begin();
  model.atlas = {task.atlas.samples, {first + structure.views.start, first + structure.views.end}};
  cv::Rect bounds;
  for (const View& view : model.atlas.views) bounds |= view.region;
  model.origin = bounds.tl();
  model.sample = task.sample;
  const cv::Mat1b& area = structure.lead.area;
  if (model.atlas.views.size() == task.atlas.views.size() && area.empty()) return absl::OkStatus();
  model.sample.features = task.sample.features(bounds).clone();
  model.sample.usable = cv::Mat1b(bounds.size(), 0);
  for (View& view : model.atlas.views) {
    cv::Mat usable = task.sample.usable(view.region);
    if (!area.empty()) {
      TEXSYNTH_ASSIGN_OR_RETURN(
          usable, UsablePixels(area, model.atlas.samples[view.sample], view, context));
    }
    view.region -= model.origin;
    usable.copyTo(model.sample.usable(view.region));
  }
  model.sample.regions = model.atlas.regions();
  return absl::OkStatus();
}

// Tells `phases` where the views lie, and brings them into step with the kept pixels.
void PlacePhases(const Task& task, const StructurePlan& structure, const Sample& sample,
                 Phases& phases) {
  for (size_t i = 0; i < phases.origins.size(); ++i)
    phases.origins[i].first = sample.regions[i].tl();
  if (!task.repair) return;
  const cv::Point shift =
      task.repair->shift - (structure.bands ? structure.bands->Shift() : cv::Point());
  const cv::Vec2d middle(structure.canvas.size.width / 2.0, structure.canvas.size.height / 2.0);
  const cv::Vec2d slip = phases.Slip(0, middle + cv::Vec2d(shift.x, shift.y), middle);
  for (auto& [corner, cycles] : phases.origins) cycles -= slip;
}

// Null if the sample holds too few whole cells.
absl::StatusOr<std::unique_ptr<CellLayout>> MakeLayout(const Task& task, const SampleModel& model,
                                                       const std::vector<Cells>& found,
                                                       const Context& context) {
  TEXSYNTH_ASSIGN_OR_RETURN(CellLibrary library,
                            CellLibrary::Create(model.sample, model.atlas, found, context));
  const Cells& cells = found[model.lead.sample];
  const bool on_lattice = cells.kind == Cells::Kind::kLattice;
  if (library.whole().size() < (on_lattice || !model.patches.uses_evenly ? 1 : kFewestCells))
    return nullptr;
  if (on_lattice) return MakeLatticeLayout(std::move(library), model.patches.phases);
  if (cells.is_heap && cells.kind == Cells::Kind::kIrregular)
    return MakeHeapLayout(std::move(library));
  if (task.repair && task.repair->fills) JoinFragments(library);
  if (cells.kind == Cells::Kind::kCourses)
    return MakeCourseLayout(std::move(library), cells.upright);
  if (cells.kind == Cells::Kind::kIrregular) return MakeIrregularLayout(std::move(library));
  return MakeObjectLayout(std::move(library), model.sample);
}

}  // namespace

Mapping SampleModel::InJobAtlas(Mapping mapping, const Atlas& job) const {
  mapping.atlas = job;
  if (origin != cv::Point()) mapping.sources = SourceMap(mapping.sources + SourceAt(origin));
  return mapping;
}

absl::StatusOr<SampleModel> MakeModel(const Task& task, const StructurePlan& structure,
                                      std::vector<std::string>& warnings, const Context& context) {
  SampleModel model{.lead = structure.lead,
                    .canvas = structure.canvas,
                    .patches = structure.patches,
                    .copies_exactly = structure.copies_exactly};
  TEXSYNTH_RETURN_IF_ERROR(CutOutViews(task, structure, model, context));
  PatchPlan& patches = model.patches;
  PlacePhases(task, structure, model.sample, patches.phases);
  if (!structure.cells.empty()) {
    TEXSYNTH_ASSIGN_OR_RETURN(model.layout, MakeLayout(task, model, structure.cells, context));
    if (!model.layout) {
      warnings.emplace_back(
          "the sample holds too few whole bricks or stones to keep them whole; give a larger "
          "piece of it, or raise patch_size with --set");
    }
  }

  const CellLayout* const layout = model.layout.get();
  int radius =
      std::min({patches.patch / 6 + 1, kWidestBlendPixels, ShortSide(model.canvas.size) / 12});
  PatchOptions options = structure.options.patches;
  if (layout != nullptr && structure.cells[model.lead.sample].kind != Cells::Kind::kObjects) {
    radius = std::min(radius, cvCeil(kBlendInCellSizes * layout->library().size()));
    // Seams through cells disappear with the cells, so refining them would be wasted. Only a
    // lattice of few cells needs a pass, to break up its repeats. In a heap many seams stay.
    const bool repeats = !layout->warps() && layout->library().whole().size() < kManyCells;
    if (!structure.cells[model.lead.sample].is_heap)
      options.passes = options.passes.value_or(repeats ? 1 : 0);
  }
  model.blend_radius = *structure.options.blend ? radius : 0;
  TEXSYNTH_RETURN_IF_ERROR(ChoosePatches(
      {.sample = model.sample, .canvas = model.canvas, .start = task.start}, options, patches));
  if (structure.plank_joint) {
    PlanPlankRows(model.sample, model.canvas, *structure.plank_joint, patches);
  } else if (layout == nullptr && !task.repair && structure.options.keep_cells &&
             patches.plans_lines() && !model.copies_exactly) {
    PlanUnevenPlanks(model.sample, model.canvas, patches);
  }
  // Whole planks meet only in joints.
  if (!patches.planks.boards.empty()) model.blend_radius = 0;
  // Between whole cells or planks the seams lie in joints, which a warp would bend or squeeze shut.
  model.closes_jogs =
      structure.has_pattern && !model.copies_exactly && !patches.rows_are_planks &&
      (layout == nullptr || (!layout->warps() && structure.cells[model.lead.sample].joint_contrast <
                                                     kVisibleJointContrast));
  return model;
}

}  // namespace texsynth
