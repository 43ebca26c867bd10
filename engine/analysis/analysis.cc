#include "engine/analysis/analysis.h"

#include <algorithm>
#include <opencv2/core.hpp>
#include <optional>

#include "engine/analysis/marks.h"
#include "engine/analysis/perspective.h"
#include "engine/analysis/tiling.h"
#include "engine/runtime/status.h"

namespace texsynth {

absl::StatusOr<Analysis> AnalyzeSample(const Material& material, const RoleWeights& weights,
                                       const Features& features, const cv::Mat1b& usable,
                                       const cv::Mat1b& stones, const Context& context) {
  TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
  Analysis analysis{.tiling = FindTiling(features, usable), .cells_are_given = !stones.empty()};
  const Canvas tiling = analysis.tiling;
  Runner& runner = context.runner();
  std::optional<CellFinder> finder;
  cv::Mat1b marks;
  // The longest starts first.
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelFor(3, [&](int part) {
    if (part == 0) {
      finder = stones.empty() ? CellFinder(material, weights, features, usable, tiling, runner)
                              : CellFinder(stones, features, usable, tiling);
      analysis.cells = finder->Anywhere();
    } else if (part == 1) {
      analysis.pattern = FindPattern(features, usable, analysis.tiling, runner);
    } else {
      analysis.convergence = FindConvergence(features, usable);
      analysis.grain = MeasureGrain(features, usable);
      marks = FindMarks(features, usable);
    }
  }));
  const std::vector<cv::Vec2d>& lattice = analysis.pattern.lattice;
  // Where the colours show no lattice, a grid of cells or a few rivets may.
  const Cells::Kind kind = analysis.cells.kind;
  if (const cv::Mat1b parts = kind == Cells::Kind::kLattice ? analysis.cells.stones : marks;
      lattice.empty() && !parts.empty()) {
    if (const auto pattern = FindLatticeOfParts(parts, usable, analysis.tiling, runner))
      analysis.pattern = *pattern;
  }
  const double cell = lattice.empty() ? analysis.cells.size
                                      : 1 / std::max(cv::norm(lattice[0]), cv::norm(lattice[1]));
  if (stones.empty() && CellFinder::NeedsFinerCopy(usable.size(), cell)) {
    finder = CellFinder(material, weights, features, usable, tiling, runner, cell);
    if (lattice.empty()) analysis.cells = finder->Anywhere();
  }
  if (lattice.empty()) return analysis;
  analysis.lattice_cells = finder->InLattice(analysis.pattern, analysis.tiling);
  if (kind != Cells::Kind::kNone)
    analysis.cells_follow_lattice = RepeatOnLattice(analysis.cells.stones, usable, lattice);
  return analysis;
}

}  // namespace texsynth
