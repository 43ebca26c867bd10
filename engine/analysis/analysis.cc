#include "engine/analysis/analysis.h"

#include <mutex>
#include <optional>

#include "engine/analysis/guide_feature.h"
#include "engine/analysis/perspective.h"
#include "engine/analysis/tiling.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// Above this confidence, the directly segmented cells are trusted more than the average of all
// periods.
constexpr double kSureCellConfidence = 0.7;

// Whether many joints of `regular`, the mean of all periods, run through the `real` stones. The
// wall then only resembles a regular bond, and is better laid block by block.
bool MisplacesJoints(const Cells& regular, const Cells& real) {
  constexpr double kMaxMisplaced = 0.05;
  if (real.kind == Cells::Kind::kNone || real.confidence < kSureCellConfidence) return false;
  if (regular.kind == Cells::Kind::kNone) return true;
  const int rim = 2 * std::max(2, real.stones.cols / 150) + 1;
  cv::Mat1b inside;
  cv::erode(real.stones, inside, cv::Mat1b(rim, rim, 1));
  const cv::Mat1b joints = ~regular.stones;
  return cv::countNonZero(inside & joints) > kMaxMisplaced * cv::countNonZero(joints);
}

}  // namespace

absl::StatusOr<Analysis> AnalyzeSample(const Material& material, const RoleWeights& weights,
                                       const Features& features, const cv::Mat1b& usable,
                                       const Context& context) {
  TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
  Analysis analysis{.tiling = FindTiling(features, usable)};
  const Canvas tiling = analysis.tiling;
  std::optional<CellFinder> made;
  std::once_flag once;
  const auto finder = [&]() -> const CellFinder& {
    std::call_once(once, [&] { made.emplace(material, weights, features, usable, tiling); });
    return *made;
  };
  Cells regular;
  // The longest starts first.
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelFor(3, [&](int part) {
    if (part == 0) {
      analysis.cells = finder().Anywhere(context.runner());
    } else if (part == 1) {
      analysis.pattern = FindPattern(features, usable, analysis.tiling, context.runner());
      if (!analysis.pattern.lattice.empty())
        regular = finder().InLattice(analysis.pattern, analysis.tiling, context.runner());
    } else {
      analysis.convergence = FindConvergence(features, usable);
      analysis.anisotropy = MeasureAnisotropy(features, usable);
    }
  }));
  Cells& cells = analysis.cells;
  Pattern& pattern = analysis.pattern;
  if (!pattern.lattice.empty()) {
    if (cells.kind == Cells::Kind::kCourses) analysis.blocks = cells;
    if (cells.kind == Cells::Kind::kCourses && MisplacesJoints(regular, cells)) {
      pattern.lattice.clear();
      pattern.deformation.release();
    } else if (cells.confidence > kSureCellConfidence && regular.kind != Cells::Kind::kNone &&
               (4 * cells.count > 5 * regular.count || MisplacesJoints(regular, cells))) {
      // The mean of a few periods may blur a joint away that each of them shows, or draw one that
      // none does.
      cells.kind = Cells::Kind::kLattice;
    } else {
      cells = regular;
    }
  } else if (!pattern.lines.empty() && pattern.lines[0].strength == 0) {
    // Hairlines matter less than stones.
    if (cells.kind != Cells::Kind::kNone) pattern = {};
  } else if (!pattern.lines.empty() && cells.kind != Cells::Kind::kCourses) {
    // Laying such cells anew would break the lines that run between them.
    cells = {};
  }
  return analysis;
}

}  // namespace texsynth
