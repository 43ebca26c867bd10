// The time and memory that a job of `auto` takes, from its headers alone.
#pragma once

#include "engine/methods/auto/structure.h"
#include "engine/methods/method.h"

namespace texsynth {

// A job that `mixes` solves each sample over the whole canvas.
absl::StatusOr<Cost> EstimateAuto(const JobDimensions& job, const AutoOptions& options, bool mixes);

}  // namespace texsynth
