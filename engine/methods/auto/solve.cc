#include "engine/methods/auto/solve.h"

#include <opencv2/core.hpp>

#include "engine/patches/jogs.h"
#include "engine/patches/recut.h"
#include "engine/runtime/assert.h"

namespace texsynth {
namespace {

// What the patches must respect. Known cells are left out: they are warped, so no patch continues
// them, and the layout cuts the patches around them away.
Task PatchTask(const SampleModel& model, const Constraints& constraints, const Effort& effort) {
  const Mapping& known = constraints.known;
  Task task{
      .sample = model.sample, .canvas = known.canvas, .atlas = model.atlas, .show = effort.show};
  if (constraints.cell_ids.empty()) {
    task.start = known.sources;
    task.locked = known.locked;
  } else if (const cv::Mat1b plain = (constraints.cell_ids == 0) & (known.locked != 0);
             cv::countNonZero(plain) > 0) {
    task.start = SourceMap(plain.size(), kNoSource);
    known.sources.copyTo(task.start, plain);
    task.locked = known.locked & plain;
  }
  return task;
}

// Copies the known pixels that `mask` marks, with their fractions.
void Restore(const Mapping& known, const cv::Mat1b& mask, Mapping& mapping) {
  CopyWhere(known, mask & (known.sources != kNoSource), mapping);
}

absl::Status LayCells(const CellLayout& layout, const Constraints& constraints, const Task& task,
                      Solution& solution, const Context& context) {
  const Mapping& known = constraints.known;
  Mapping& mapping = solution.mapping;
  const cv::Mat1b locked = mapping.locked;
  if (layout.warps()) {
    // The new joints are planned from the known ones, which patches may have covered.
    if (!task.start.empty()) task.start.copyTo(mapping.sources, task.start != kNoSource);
    mapping.locked = task.locked;
  }
  TEXSYNTH_ASSIGN_OR_RETURN(const CellPlan plan,
                            layout.Plan(constraints, mapping, context.Part(0, 0.6)));
  mapping.locked = locked;
  if (!constraints.cell_ids.empty()) Restore(known, constraints.cell_ids != 0, mapping);
  if (!plan.rows.extents.empty()) solution.rows = plan.rows;
  std::ranges::copy_if(constraints.cells, std::back_inserter(solution.cells), &CanvasCell::locked);
  return FillOutlines(layout.library(), plan, solution, context.Part(0.6, 1));
}

}  // namespace

absl::StatusOr<Solution> Solve(const SampleModel& model, const Constraints& constraints,
                               const Effort& effort, const Context& context) {
  const Mapping& known = constraints.known;
  const CellLayout* const layout = model.layout.get();
  const Task task = PatchTask(model, constraints, effort);
  Solution solution{task.MappingOf({})};
  Mapping& mapping = solution.mapping;
  mapping.locked = known.locked.empty() ? cv::Mat1b() : cv::Mat1b(known.locked == kLocked);
  if (!mapping.locked.empty() && cv::countNonZero(mapping.locked) == 0) mapping.locked.release();
  mapping.joints = model.patches.joints();

  if (layout == nullptr || layout->needs_patches() || !task.start.empty()) {
    PatchPlan plan = model.patches;
    plan.passes = effort.passes.value_or(plan.passes);
    if (!constraints.rows.extents.empty() && (layout == nullptr || layout->needs_patches()))
      plan.rows = constraints.rows;
    TEXSYNTH_ASSIGN_OR_RETURN(Patches patches,
                              LayPatches(task, plan, context.Part(0, layout != nullptr ? 0.7 : 1)));
    mapping.sources = std::move(patches.sources);
    solution.rows = std::move(patches.rows);
  } else {
    mapping.sources = SourceMap(known.canvas.size, kNoSource);
  }
  if (layout != nullptr) {
    TEXSYNTH_RETURN_IF_ERROR(
        LayCells(*layout, constraints, task, solution, context.Part(0.7, 1).Reseeded(1)));
  } else if (model.patches.planks.boards.empty()) {
    for (const cv::Rect strip : constraints.strips) {
      TEXSYNTH_RETURN_IF_ERROR(RecutAround(model.sample, known.sources, strip, constraints.room,
                                           mapping.sources, context.Part(1, 1)));
    }
  }
  if (!known.fractions.empty() && constraints.cell_ids.empty())
    Restore(known, mapping.sources == known.sources, mapping);
  if (model.closes_jogs)
    TEXSYNTH_RETURN_IF_ERROR(CloseJogs(model.sample, mapping, context.Part(1, 1)));
  // Without fractions a warped cell takes the nearest pixels, which are exact copies.
  if (model.copies_exactly) mapping.fractions.release();
  mapping.blend_radius = model.blend_radius;

  TEXSYNTH_ASSERT(cv::countNonZero(mapping.sources == kNoSource) == 0);
  TEXSYNTH_ASSERT(mapping.locked.empty() ||
                  cv::countNonZero((mapping.sources != known.sources) & mapping.locked) == 0);
  return solution;
}

}  // namespace texsynth
