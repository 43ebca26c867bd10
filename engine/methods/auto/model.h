// A sample as the solver sees it, fitted to one canvas.
#pragma once

#include <memory>

#include "engine/methods/auto/cells/layout.h"
#include "engine/methods/auto/structure.h"

namespace texsynth {

// Lines, a lattice, flow and cells are independent parts, and Solve applies each that is there. In
// a repair, one model holds the first sample and the later ones that are like it. Immutable.
struct SampleModel {
  Part lead;
  Canvas canvas;
  // Its own views, cut out of the job's atlas at `origin`.
  Sample sample;
  Atlas atlas;
  cv::Point origin;
  // The lines, the lattice and the flow.
  PatchPlan patches;
  // Null if no cells are kept.
  std::unique_ptr<const CellLayout> layout;
  bool closes_jogs = false;
  bool copies_exactly = false;
  int blend_radius = 0;

  // `mapping`, which Solve has made, with its sources in the `job`'s atlas.
  Mapping InJobAtlas(Mapping mapping, const Atlas& job) const;
};

// `task` shows the atlas that `structure` has added its views to.
absl::StatusOr<SampleModel> MakeModel(const Task& task, const StructurePlan& structure,
                                      std::vector<std::string>& warnings, const Context& context);

}  // namespace texsynth
