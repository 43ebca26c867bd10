// Runs a job's method, and measures what it makes. At the highest effort, several attempts are
// measured first, and the best is the one that is delivered.
#pragma once

#include "engine/check/fault_map.h"
#include "engine/pipeline/prepare.h"

namespace texsynth {

struct SolvedVariant {
  int index;
  const Mapping& mapping;
  // Has the atlas that the mapping copies from.
  const PreparedInputs& prepared;
  const FaultMap& faults;
};

using DeliverVariant = absl::FunctionRef<absl::Status(const SolvedVariant&, const Context&)>;

// `plain` has the plain atlas, and the analyses if the method reads them. Sets the method, options
// and warnings of `result`, and all of its report but the samples.
absl::Status RunMethod(const MethodInfo& method, const Request& request, const Plan& plan,
                       const Inputs& inputs, PreparedInputs plain, const Context& context,
                       DeliverVariant deliver, Result& result);

}  // namespace texsynth
