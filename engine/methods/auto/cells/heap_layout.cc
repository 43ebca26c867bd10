#include "engine/methods/auto/cells/heap_layout.h"

#include <algorithm>

#include "engine/methods/auto/cells/usage.h"

namespace texsynth {
namespace {

constexpr int kSquaresAcross = 20;
constexpr int kCandidates = 32;
// A smaller part of a cell passes for one that lies deep in the heap.
constexpr double kLeastVisibleShare = 0.3;
// Relative to a typical step in tone, and to the squared error in area.
constexpr double kUsageWeight = 1;
constexpr double kAreaWeight = 2;

class HeapLayout : public CellLayout {
 public:
  using CellLayout::CellLayout;

  bool warps() const override { return false; }

  absl::StatusOr<CellPlan> Plan(const Constraints& /*constraints*/, Mapping& patches,
                                const Context& context) const override {
    const Grid grid(patches.canvas, library(), kSquaresAcross);
    TEXSYNTH_ASSIGN_OR_RETURN(const PlacedCells placements,
                              FindPlacements(library(), grid, patches.sources, patches.locked,
                                             /*reach=*/0, /*rim=*/0, context));
    CellUsage usage(library(), grid.period);
    for (const PlacedCell& placement : placements.all) {
      if (placement.intact) usage.Add(placement.label, placement.visible_centre);
    }
    // Those that show most end up on top.
    std::vector<int> cut = CutPlacements(placements.all);
    std::ranges::reverse(cut);
    for (const int index : cut) {
      TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
      PlacedCell placement = placements.all[index];
      const Cell& cell = library().cells()[placement.label];
      const double area = cell.sound ? cell.shape.area : library().size() * library().size();
      if (placement.locked && !cell.sound) continue;
      if (placement.visible < kLeastVisibleShare * area) continue;
      if (!cell.sound) placement = CoverFor(placement, usage, context.RandomAt(index));
      usage.Add(placement.label, placements.all[index].visible_centre);
      ForPixelsOf(library(), placement, static_cast<float>(library().precision()), grid, patches,
                  [](Source& shown, Source own) { shown = own; });
    }
    return CellPlan();
  }

 private:
  // A whole cell to lay over `part`, of which the sample shows no more.
  PlacedCell CoverFor(const PlacedCell& part, const CellUsage& usage, Random random) const {
    const auto cost = [&](int label) {
      const double excess = library().cells()[label].shape.area / (2 * part.visible) - 1;
      return library().ToneStep(label, part.label) + kAreaWeight * excess * excess +
             kUsageWeight * usage.Penalty(label, part.visible_centre);
    };
    const int label = std::ranges::min(SomeWhole(library(), kCandidates, random), {}, cost);
    const cv::Vec2d shift = library().cells()[label].shape.centre - part.visible_centre;
    return {label, {cvRound(shift[0]), cvRound(shift[1])}};
  }
};

}  // namespace

std::unique_ptr<CellLayout> MakeHeapLayout(CellLibrary library) {
  return std::make_unique<HeapLayout>(std::move(library));
}

}  // namespace texsynth
