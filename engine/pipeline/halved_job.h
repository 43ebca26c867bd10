// Solves a large photograph at half its resolution, which takes a quarter of the work.
//
// Its pattern and cells are found in far smaller copies anyway, and a camera's finest detail is too
// soft to guide a seam. The output is still rendered from every pixel of the photograph.
#pragma once

#include <memory>

#include "engine/pipeline/reduced_job.h"

namespace texsynth {

// Null unless the job is such a one.
absl::StatusOr<std::unique_ptr<ReducedJob>> HalveJob(const Request& request, const Plan& plan,
                                                     const Inputs& inputs, const Context& context);

}  // namespace texsynth
