// What `auto` does for a tile set. The models are fitted to one tile, and the result is the sheet;
// see render/tile_sheet.h.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "engine/check/meter.h"
#include "engine/methods/auto/retry.h"

namespace texsynth {

// Sixteen different tiles of one sample (Cohen et al. 2003).
absl::StatusOr<CheckedSolution> SolveWangSheet(const SampleModel& model, const Variants& variants,
                                               std::vector<std::string>& warnings,
                                               const Context& context);

// Each sample of a terrain set is solved this often, and its plainest tile is kept.
inline constexpr int kTerrainTries = 12;

// The transitions between two samples: a corner of colour 0 shows the first, and of 1 the second.
absl::StatusOr<Solution> SolveTerrainSheet(const Task& task, std::span<const SampleModel> models,
                                           const Context& context);

// Measures solutions of `model`, to choose the parts of its tiles that catch the eye least.
inline absl::StatusOr<FaultMeter> MeterOfRepeatedParts(const SampleModel& model,
                                                       const Context& context) {
  std::vector<Cells> cells(model.atlas.samples.size());
  if (model.layout) cells[model.lead.sample] = FoundCells(*model.lead.analysis);
  return FaultMeter::Create(model.sample, model.atlas, cells, model.canvas.size,
                            FaultMeter::Scope::kRepeatedParts, context);
}

}  // namespace texsynth
