// From decoded inputs to the task that a method is given.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "engine/analysis/cells.h"
#include "engine/pipeline/inputs.h"

namespace texsynth {

struct PreparedInputs {
  // Each map as the task's atlas shows it, at the layout's resolution.
  std::vector<AtlasMap> maps;
  Task task;
  // With Task::analyses: the cells of each sample, whatever structure the request asks for.
  std::vector<Cells> found_cells;
  std::vector<std::string> warnings;

  Material material() const;
  // The part of it that one view shows.
  Material material(cv::Rect region) const;
};

// Each sample once, as it is but for what a photograph needs.
absl::StatusOr<Atlas> PlainAtlas(const Inputs& inputs);

// Lays out `atlas`, renders its views, and makes their features.
absl::StatusOr<PreparedInputs> PrepareInputs(const Request& request, const Plan& plan,
                                             const Inputs& inputs, Atlas atlas,
                                             const Context& context);

// Fills in Task::analyses. The atlas of `prepared` must be plain.
absl::Status AnalyzeSamples(const Request& request, const Inputs& inputs, PreparedInputs& prepared,
                            const Context& context);

// Adds those analyses to the samples' `reports`.
void ReportAnalyses(const Task& task, std::vector<SampleReport>& reports);

}  // namespace texsynth
