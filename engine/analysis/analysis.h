// The results of analysing one sample, as plain data. Positions and lengths are in the sample's own
// pixels.
#pragma once

#include "absl/status/statusor.h"
#include "engine/analysis/cells.h"
#include "engine/analysis/guide_feature.h"
#include "engine/analysis/pattern.h"
#include "engine/analysis/sample.h"
#include "engine/image/geometry.h"

namespace texsynth {

struct Analysis {
  // The sample's size, and the axes on which it already tiles.
  Canvas tiling;
  Pattern pattern;
  // The cells that were found one by one, and those that the mean of a lattice's periods shows.
  Cells cells;
  Cells lattice_cells;
  // `cells` are the user's own.
  bool cells_are_given = false;
  // False if they do not repeat with the lattice, which is then a chance likeness.
  bool cells_follow_lattice = true;
  // See FindConvergence.
  double convergence = 0;
  Grain grain;
};

// `material` and `features` have the size of `usable`. So has `stones`, if the user says where they
// are; it is otherwise empty.
absl::StatusOr<Analysis> AnalyzeSample(const Material& material, const RoleWeights& weights,
                                       const Features& features, const cv::Mat1b& usable,
                                       const cv::Mat1b& stones, const Context& context);

}  // namespace texsynth
