// Solves the faulty parts of a result again, and keeps what measures better.
#pragma once

#include <optional>

#include "engine/check/meter.h"
#include "engine/methods/auto/solve.h"
#include "engine/methods/method.h"

namespace texsynth {

struct CheckedSolution {
  Solution solution;
  // As the job delivers it.
  Mapping finished;
  // Unset if there was no meter.
  std::optional<FaultMap> faults;
  int retries = 0;
};

// Turns a mapping of Solve into the one that the job delivers, which is what gets measured.
using FinishMapping = absl::FunctionRef<absl::StatusOr<Mapping>(Mapping, const Context&)>;

// Solve, and then as many repairs as the faults call for and the effort of `variants` allows.
absl::StatusOr<CheckedSolution> SolveAndRepair(const SampleModel& model,
                                               const Constraints& constraints, const Effort& effort,
                                               const Variants& variants, FinishMapping finish,
                                               const Context& context);

}  // namespace texsynth
