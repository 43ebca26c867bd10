#include "engine/methods/auto/cells/keeper.h"

#include <opencv2/core.hpp>

#include "engine/image/probes.h"
#include "engine/methods/auto/cells/course_mending.h"
#include "engine/methods/auto/cells/fragments.h"
#include "engine/methods/auto/cells/lattice_cells.h"
#include "engine/methods/auto/cells/objects.h"

namespace texsynth {
namespace {

// Every cell has a seam all round it, in a joint, and what is wrong there must not tint the stone.
constexpr double kCellBlend = 0.1;
// Fewer whole cells cannot fill a canvas, and a canvas of fewer across has no room to lay them
// anew.
constexpr size_t kFewestCells = 5;
constexpr double kFewestCellsAcross = 2;
// With fewer, they are stretched enough to show.
constexpr double kEasyCellsAcross = 2.5;
// With this many, replacing the cut cells alone gives a lattice enough variety.
constexpr size_t kManyCells = 30;

}  // namespace

absl::StatusOr<std::unique_ptr<CellKeeper>> CellKeeper::Create(const Task& task, const Cells& found,
                                                               const Context& context,
                                                               std::vector<std::string>& warnings) {
  TEXSYNTH_ASSIGN_OR_RETURN(CellLibrary library, CellLibrary::Create(task, found, context));
  const bool needs_few =
      found.kind == Cells::Kind::kLattice || (task.repair && !task.repair->extends);
  if (library.whole().size() < (needs_few ? 1 : kFewestCells)) {
    warnings.emplace_back(
        "the sample holds too few whole bricks or stones to keep them whole; give a larger "
        "piece of it, or raise patch_size with --set");
    return nullptr;
  }
  const double across = ShortSide(task.canvas.size) / found.size;
  if (LaysAnew(found.kind) && !task.repair && across < kEasyCellsAcross) {
    warnings.emplace_back(
        "the output is too small to keep its bricks or stones in shape; use a larger --size");
    if (across < kFewestCellsAcross) return nullptr;
  }
  if (task.repair && task.repair->fills && found.kind != Cells::Kind::kLattice)
    JoinFragments(library);
  return std::make_unique<CellKeeper>(std::move(library), found);
}

CellKeeper::CellKeeper(CellLibrary library, const Cells& found)
    : library_(std::move(library)), kind_(found.kind) {
  if (kind_ == Cells::Kind::kCourses) courses_.emplace(bond_.emplace(library_, found.upright));
  if (kind_ == Cells::Kind::kIrregular) paver_.emplace(library_);
}

int CellKeeper::BlendRadius(int radius) const {
  return kind_ == Cells::Kind::kObjects ? radius
                                        : std::min(radius, cvCeil(kCellBlend * library_.size()));
}

bool CellKeeper::HasJoints(const Sample& sample) const {
  // Of the joints' mean colour from the stones', in the stones' own deviations.
  constexpr double kLeastContrast = 0.6;
  std::vector<cv::Vec4b> stones;
  std::vector<cv::Vec4b> joints;
  for (const cv::Point probe : Probes(sample.size(), sample.usable)) {
    if (library_.LabelAt(probe) == 0) continue;
    (library_.DistanceAt(probe) > 0 ? joints : stones).push_back(sample.features(probe));
  }
  if (stones.empty() || joints.empty()) return false;
  cv::Scalar mean;
  cv::Scalar deviation;
  cv::meanStdDev(stones, mean, deviation);
  return cv::norm(cv::mean(joints) - mean) > kLeastContrast * cv::norm(deviation);
}

absl::StatusOr<double> CellKeeper::Fill(const Task& task, Keeps keeps, PatchPlan& plan,
                                        PatchOptions& options, Mapping& mapping,
                                        const Context& context) {
  // Cells that are laid anew give variants their shared frame themselves, in whole cells.
  if (paver_ && first_) keeps = Keeps::kFrame;
  if (courses_ && keeps == Keeps::kFrame) {
    mapping.locked.release();
    TEXSYNTH_RETURN_IF_ERROR(courses_->Lay(task.locked, mapping, context));
    return 0;
  }
  Task patched = task;
  if (paver_ && keeps == Keeps::kFrame) {
    patched.start.release();
    patched.locked.release();
    patched.repair.reset();
  }
  // Seams through cells disappear with the cells, so refining them would be wasted. Only a lattice
  // of few cells needs a pass, to break up its repeats.
  if (kind_ != Cells::Kind::kObjects) {
    const bool repeats = kind_ == Cells::Kind::kLattice && library_.whole().size() < kManyCells;
    options.passes = options.passes.value_or(repeats ? 1 : 0);
  }
  TEXSYNTH_ASSIGN_OR_RETURN(mapping.sources,
                            LayPatches(patched, plan, options, context.Part(0, 0.7)));
  const Context repair = context.Part(0.7, 1).Reseeded(1);
  // The paver reads its layout from the locks, and drops them itself.
  if (keeps == Keeps::kLayout && !paver_) mapping.locked.release();
  if (kind_ == Cells::Kind::kLattice)
    return RestoreLatticeCells(library_, plan.phases, mapping, repair);

  if (keeps != Keeps::kFrame && LaysAnew(kind_))
    task.start.copyTo(mapping.sources, task.start != kNoSource);
  TEXSYNTH_ASSIGN_OR_RETURN(const double broken,
                            paver_  ? paver_->Repair(keeps, mapping, repair)
                            : bond_ ? MendCourses(*bond_, task, keeps, mapping, repair)
                                    : RestoreObjects(library_, task.sample, mapping, repair));
  // A start has whole pixels only, so the frame of later variants takes the rest from the first.
  if (first_ && !first_->fractions.empty())
    first_->fractions.copyTo(mapping.fractions, task.locked);
  if (!first_ && task.repair && task.has_variants) first_ = mapping;
  return broken;
}

}  // namespace texsynth
