#include "engine/analysis/analysis.h"

#include <algorithm>
#include <mutex>
#include <opencv2/core.hpp>
#include <optional>

#include "engine/analysis/guide_feature.h"
#include "engine/analysis/perspective.h"
#include "engine/analysis/tiling.h"
#include "engine/runtime/status.h"

namespace texsynth {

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
  // The longest starts first.
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelFor(3, [&](int part) {
    if (part == 0) {
      analysis.cells = finder().Anywhere(context.runner());
    } else if (part == 1) {
      analysis.pattern = FindPattern(features, usable, analysis.tiling, context.runner());
      const std::vector<cv::Vec2d>& lattice = analysis.pattern.lattice;
      if (lattice.empty()) return;
      const double cell = 1 / std::max(cv::norm(lattice[0]), cv::norm(lattice[1]));
      const CellFinder fine_enough =
          CellFinder::NeedsFinerCopy(usable.size(), cell)
              ? CellFinder(material, weights, features, usable, tiling, cell)
              : finder();
      analysis.lattice_cells =
          fine_enough.InLattice(analysis.pattern, analysis.tiling, context.runner());
    } else {
      analysis.convergence = FindConvergence(features, usable);
      analysis.anisotropy = MeasureAnisotropy(features, usable);
    }
  }));
  return analysis;
}

}  // namespace texsynth
