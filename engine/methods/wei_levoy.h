// Pixel-by-pixel synthesis on a pyramid (Wei and Levoy 2000): in raster order, each pixel copies
// the sample pixel whose neighbourhood is nearest its own.
#pragma once

#include <optional>

#include "engine/methods/method.h"

namespace texsynth {

// The paper's procedure is search kFull, start kNoise, passes 1, coherence 0 and variety 0.
struct WeiLevoyOptions {
  enum class Search { kFull, kNearest };
  enum class Start { kNoise, kCoarser };

  std::optional<int> neighborhood;
  std::optional<int> levels;
  int passes = 2;
  Search search = Search::kNearest;
  Start start = Start::kCoarser;
  double coherence = 2;
  double variety = 1;
};

// Fills in the options that were unset.
absl::StatusOr<Mapping> WeiLevoy(const Task& task, WeiLevoyOptions& options,
                                 const Context& context);

extern const MethodInfo kWeiLevoyMethod;

}  // namespace texsynth
