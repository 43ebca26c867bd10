// Decides how each layer of a job lies on the canvas:
//
//   Asked for                                   How
//   an angle                                    turned views
//   the same, for courses or planks             a bent chart, wound as a helix if it must tile
//   a flow map or a path                        a bent chart; the views take its mean angle
//   one tiling axis, or labels in stripes       a trim chart, if the sample has rows along it
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "engine/methods/auto/direction/chart.h"
#include "engine/methods/auto/layers/painting.h"

namespace texsynth {

struct Arrangement {
  Painting painting;
  // The borders between layers are exactly the painted ones.
  bool has_straight_borders = false;
  // By layer; null for one that is solved on the output's canvas.
  std::vector<std::unique_ptr<Chart>> charts;
  // By layer: the angle that it got.
  std::vector<double> degrees;

  bool has_charts() const;
};

// Adds a plan to `structures` for each of `layers`, and its views to `atlas`; see PlanStructure.
// `canvas` is the output's, or that of one tile.
Arrangement Arrange(const Task& task, std::span<const Part> layers, const Canvas& canvas,
                    const AutoOptions& options, std::vector<StructurePlan>& structures,
                    Atlas& atlas);

}  // namespace texsynth
