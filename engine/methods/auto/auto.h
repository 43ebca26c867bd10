// The default method: large patches, chosen by the closed cuts they allow, kept in step with the
// sample's pattern and spread evenly over the sample.
#pragma once

#include <optional>

#include "engine/methods/auto/patcher.h"
#include "engine/methods/method.h"

namespace texsynth {

struct AutoOptions {
  std::optional<int> patch_size;
  std::optional<bool> fit_period;
  bool equalize = false;
  std::optional<bool> blend;
  std::optional<int> passes;
};

// Completes the task's partial output, or fills its canvas. Sets the patch size and the passes if
// they are unset. `plan` gives what is known of the sample's pattern.
absl::StatusOr<SourceMap> LayPatches(const Task& task, PatchPlan& plan, AutoOptions& options,
                                     const Context& context);

extern const MethodInfo kAutoMethod;

}  // namespace texsynth
