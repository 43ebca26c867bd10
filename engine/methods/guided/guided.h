// User-controlled synthesis (Ashikhmin 2001): the sample's texture, laid out to follow a target's
// colours; with a guide, its labels (texture by numbers); or its light and dark (texture transfer).
#pragma once

#include <optional>

#include "engine/methods/method.h"

namespace texsynth {

// The paper's procedure is levels 1, passes 1, target_weight 1, and 0 for blur, coherence and
// variety.
struct GuidedOptions {
  enum class Search { kFull, kCoherence, kKCoherence };

  std::optional<int> neighborhood;
  Search search = Search::kKCoherence;
  int candidates = 3;
  std::optional<int> levels;
  int passes = 2;
  double target_weight = 2;
  double blur = 4;
  double coherence = 1;
  double variety = 1;
};

// Fills in the options that were unset.
absl::StatusOr<Mapping> Guided(const Task& task, GuidedOptions& options, const Context& context);

extern const MethodInfo kGuidedMethod;

}  // namespace texsynth
