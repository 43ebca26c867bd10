// The edge-closing step, for methods that do not work on a torus themselves.
#pragma once

#include "absl/status/statusor.h"
#include "engine/image/sample.h"
#include "engine/image/source_map.h"
#include "engine/runtime/context.h"

namespace texsynth {

// Lays patches of `sample` across the edges that `canvas` wraps, so that the finished `sources`
// tile. Pixels farther than a sixth of the side from those edges stay as they are.
absl::StatusOr<SourceMap> CloseEdges(const Sample& sample, const Canvas& canvas, SourceMap sources,
                                     const Context& context);

}  // namespace texsynth
