// What a batch would do, without doing any of it.
#pragma once

#include "client/cli/batch/plan.h"

namespace texsynth::cli {

// Prints each job that is not up to date, with the reason, and warns of the variants that are no
// longer made. Writes no file. ABORTED if a job would fail before it starts.
absl::Status DryRun(const Invocation& invocation, const BatchPlan& plan, const Records& records,
                    const v1::ListMethodsResponse& engine);

// Names the variants that earlier runs left beside those of `plan`, and returns them.
std::vector<Path> WarnOfLeftVariants(const BatchPlan& plan, const Records& records,
                                     Console& console);

}  // namespace texsynth::cli
