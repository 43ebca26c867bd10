// One sample's texture over the whole output, through all variants of a job.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "engine/methods/auto/direction/chart.h"
#include "engine/methods/auto/retry.h"

namespace texsynth {

class Layer {
 public:
  // `chart` is null if the model's canvas is the output's. Later variants share the pixels within
  // `shared_depth` of the first one's edges, if it is given. All arguments must outlive this.
  Layer(const SampleModel& model, Chart* chart, std::optional<int> shared_depth,
        std::vector<std::string>& warnings);

  // The finished mapping lies on the output's canvas and in the `job`'s atlas. Its locks mark where
  // not to blend. If `checks` has a meter, faults are found and repaired before the chart is
  // applied, where the sample's pattern is still straight.
  absl::StatusOr<CheckedSolution> SolveNext(const Atlas& job, const Variants& checks,
                                            const Context& context);

 private:
  void LearnFrom(const Solution& first);

  const SampleModel& model_;
  Chart* chart_;
  std::optional<int> shared_depth_;
  std::vector<std::string>& warnings_;
  Constraints constraints_;
  bool is_first_ = true;
};

}  // namespace texsynth
