#include "engine/methods/close_edges.h"

#include <utility>

#include "engine/methods/auto/auto.h"
#include "engine/methods/completion.h"

namespace texsynth {

absl::StatusOr<SourceMap> CloseEdges(const Sample& sample, const Canvas& canvas, SourceMap sources,
                                     const Context& context) {
  if (!canvas.wrap_x && !canvas.wrap_y) return sources;
  Partial partial = AllLocked(std::move(sources));
  OpenEdges(partial, canvas);
  const Task task{
      .sample = sample, .canvas = canvas, .start = partial.start, .locked = partial.locked};
  AutoOptions options{.passes = 1};
  PatchPlan plan{.varies = false};
  return LayPatches(task, plan, options, context);
}

}  // namespace texsynth
