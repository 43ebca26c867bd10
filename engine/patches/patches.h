// The front door of the patch layer: covers a canvas with large patches, joined along closed
// minimum-error seams. `auto` is built on it, and other methods close their edges with it.
#pragma once

#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "engine/analysis/structure.h"
#include "engine/analysis/task.h"

namespace texsynth {

// Larger patches take too long to cut for a cancel to be prompt.
inline constexpr int kLargestPatch = 512;

// One period of the pattern, in cycles per pixel. A patch is in step if `in_sample` times its
// source position and `on_canvas` times its place differ by a whole number.
struct Frequency {
  cv::Vec2d in_sample;
  cv::Vec2d on_canvas;
};

// What the patcher is told about the sample's structure and the size of its patches.
struct PatchPlan {
  int patch = 0;
  Orientation orientation = Orientation::kNone;
  // The sample has lines or a lattice.
  bool regular = false;
  std::vector<Frequency> frequencies;
  // The size that a sample which tiles repeats at; 0 on an axis where it does not.
  cv::Size period;
  // The aim is a new texture rather than a repair: every sample gets its share of the canvas,
  // however well the others fit, and a partial output is only a frame to differ within.
  bool varies = true;
  // Of the slots, across the grain. Left empty, they are chosen; variants then reuse them, since
  // their lines are the first one's.
  std::vector<cv::Range> rows;
};

struct PatchOptions {
  std::optional<int> patch_size;
  std::optional<int> passes;
};

// The default patch size for a sample whose shorter side is `side`.
int UsualPatch(int side);

// Completes the task's partial output, or fills its canvas. Sets the options that are unset.
absl::StatusOr<SourceMap> LayPatches(const Task& task, PatchPlan& plan, PatchOptions& options,
                                     const Context& context);

// Lays patches of `sample` across the edges that `canvas` wraps, so that the finished `sources`
// tile. Pixels farther than a sixth of the side from those edges stay as they are.
absl::StatusOr<SourceMap> CloseEdges(const Sample& sample, const Canvas& canvas, SourceMap sources,
                                     const Context& context);

}  // namespace texsynth
