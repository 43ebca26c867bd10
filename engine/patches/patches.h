// The front door of the patch layer: covers a canvas with large patches, joined along closed
// minimum-error seams. `auto` is built on it, and other methods close their edges with it.
#pragma once

#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "engine/analysis/task.h"

namespace texsynth {

// Larger patches take too long to cut for a cancel to be prompt.
inline constexpr int kLargestPatch = 512;

// One frequency of a pattern, in cycles per pixel.
struct Frequency {
  cv::Vec2d in_sample;
  cv::Vec2d on_canvas;
};

// Where a pattern lies in the atlas and on the canvas. A patch is in step if, for each frequency,
// its source and its place have the same phase.
struct Phases {
  // None; one, for evenly spaced lines; or two, for a lattice.
  std::vector<Frequency> frequencies;
  // For each region of the atlas: its corner, and the phases there in cycles.
  std::vector<std::pair<cv::Point, cv::Vec2d>> origins;

  // How far `source`, in `region`, is out of step with `place`: in cycles, from -1/2 to 1/2.
  cv::Vec2d Slip(int region, const cv::Vec2d& source, const cv::Vec2d& place) const;

  // The shift in the atlas that adds `cycles` to the phases.
  cv::Vec2d ShiftFor(const cv::Vec2d& cycles) const;
};

// What the patcher is told about the sample's structure and the size of its patches.
struct PatchPlan {
  int patch = 0;
  Orientation orientation = Orientation::kNone;
  // Match on the sample's edges as well as its colours; see WithStructure.
  bool regular = false;
  // From 0 to 1: how much the sample consists of bands that wind through it, as in wood or onyx. A
  // seam across them shows far more than its error says, so fitting counts for more than even use.
  double flow = 0;
  Phases phases;
  // For each region of the atlas, the sample that it shows. Empty if each shows another.
  std::vector<int> owners;
  // The size that a sample which tiles repeats at; 0 on an axis where it does not.
  cv::Size period;
  // The aim is a new texture rather than a repair: all of every sample gets its share of the
  // canvas, however well other parts fit, and a partial output is only a frame to differ within.
  bool varies = true;
  // The extents of the rows of slots, across the orientation. Left empty, they are chosen. Variants
  // then reuse them, since their lines are the first one's.
  std::vector<cv::Range> rows;
  // The phase of the joints, if the one frequency is that of courses or planks.
  std::optional<double> joint;
  // Set if the rows could be made to run from joint to joint. Every patch then spans its row, so
  // that no seam runs along a course.
  bool rows_are_courses = false;

  Orientation joints() const { return rows_are_courses ? orientation : Orientation::kNone; }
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
