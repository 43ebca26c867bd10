#include "engine/analysis/analysis.h"

#include <algorithm>
#include <opencv2/core.hpp>
#include <optional>

#include "engine/analysis/heap.h"
#include "engine/analysis/joint_contrast.h"
#include "engine/analysis/marks.h"
#include "engine/analysis/perspective.h"
#include "engine/analysis/surface_picture.h"
#include "engine/analysis/tiling.h"
#include "engine/image/quantile.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

constexpr double kDoubtfulConfidence = 0.65;

// Whether the material's relief is flat but for a few steep places, such as joints.
bool IsEmbossed(const Material& material, const RoleWeights& weights, const Features& features,
                const cv::Mat1b& usable) {
  constexpr int kLongestSide = 160;
  // Of the squared slopes, the ninth decile over the median. Noise has a little over 3.
  constexpr float kLeastRatio = 40;
  const auto is_relief = [](const Map& map) {
    return IsNormal(map.role) || map.role == Role::kHeight;
  };
  if (std::ranges::none_of(material, is_relief) || ShortSide(usable.size()) < kLongestSide)
    return false;
  const cv::Mat2f slopes = ReducedPicture(material, weights, features, usable, {usable.size()},
                                          Reduction(usable.size(), kLongestSide))
                               .slopes;
  if (slopes.empty()) return false;
  std::vector<float> squares;
  for (const cv::Vec2f& slope : slopes) squares.push_back(slope.dot(slope));
  constexpr float kFlat = 1e-4F;
  return Quantile(squares, 0.9) > kLeastRatio * (Quantile(squares, 0.5) + kFlat);
}

// Weighs the network's irregular cells against what the picture itself shows.
void Corroborate(const Features& features, const cv::Mat1b& usable, const Pattern& pattern,
                 Cells& cells) {
  if (cells.kind != Cells::Kind::kIrregular) return;
  // The network's copy is too coarse for hairlines, so its outlines only stray around them.
  if (pattern.lattice.empty() && !pattern.lines.empty() && pattern.lines[0].strength == 0 &&
      pattern.lines[0].period == 0) {
    cells = {};
  } else {
    cells.is_heap = IsHeap(features, usable, cells);
  }
}

}  // namespace

absl::StatusOr<Analysis> AnalyzeSample(const Material& material, const RoleWeights& weights,
                                       const Features& features, const cv::Mat1b& usable,
                                       const cv::Mat1b& stones, const Context& context) {
  TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
  Analysis analysis{.tiling = FindTiling(features, usable), .cells_are_given = !stones.empty()};
  const Canvas tiling = analysis.tiling;
  Runner& runner = context.runner();
  std::optional<CellFinder> finder;
  RoleWeights seen = weights;
  cv::Mat1b marks;
  // The longest starts first.
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelFor(3, [&](int part) {
    if (part == 0) {
      finder = stones.empty() ? CellFinder(material, weights, features, usable, tiling, runner)
                              : CellFinder(stones, features, usable, tiling);
      analysis.cells = finder->Anywhere();
      // Colours that ignore the joints hide them from the network, so it then reads the relief
      // alone.
      if (!stones.empty() || analysis.cells.confidence >= kDoubtfulConfidence ||
          !IsEmbossed(material, weights, features, usable))
        return;
      seen[Role::kBaseColor] = 0;
      CellFinder in_relief(material, seen, features, usable, tiling, runner);
      if (Cells cells = in_relief.Anywhere(); cells.confidence > analysis.cells.confidence) {
        finder = std::move(in_relief);
        analysis.cells = std::move(cells);
      } else {
        seen = weights;
      }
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
    finder = CellFinder(material, seen, features, usable, tiling, runner, cell);
    if (lattice.empty()) analysis.cells = finder->Anywhere();
  }
  const auto measure_joints = [&](Cells& cells) {
    if (!cells.stones.empty()) cells.joint_contrast = JointContrast(features, usable, cells.stones);
  };
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelFor(2, [&](int part) {
    if (part == 1) {
      measure_joints(analysis.cells);
      if (stones.empty()) Corroborate(features, usable, analysis.pattern, analysis.cells);
      if (!lattice.empty() && kind != Cells::Kind::kNone)
        analysis.cells_follow_lattice = RepeatOnLattice(analysis.cells.stones, usable, lattice);
    } else if (!lattice.empty()) {
      analysis.lattice_cells = finder->InLattice(analysis.pattern, analysis.tiling);
      measure_joints(analysis.lattice_cells);
    }
  }));
  return analysis;
}

}  // namespace texsynth
