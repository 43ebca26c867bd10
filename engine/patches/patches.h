// The front door of the patch layer: covers a canvas with large patches, joined along closed
// minimum-error seams (Efros and Freeman 2001; Kwatra et al. 2003). `auto` is built on it, and
// other methods close their edges with it.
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

// Where a result's rows lie, measured across its lines. Results that are to join must share them.
struct Rows {
  // The rows of patches, or the courses of a wall. The last may run past a canvas that wraps.
  std::vector<cv::Range> extents;
  // The profile of unevenly spaced lines, with one value per pixel; see LineGuide.
  std::vector<float> profile;
};

// The whole boards of the atlas, and the joints at their ends; see boards.h.
struct Planks {
  std::vector<cv::Rect> boards;
  std::vector<cv::Rect> butt_joints;
};

// What the patcher is told about the sample's structure, the job and the size of its patches.
struct PatchPlan {
  // The side of a patch, and the rounds of refining seams. ChoosePatches sets them.
  int patch = 0;
  int passes = 0;
  Orientation orientation = Orientation::kNone;
  // Match on the sample's edges as well as its colours; see WithStructure.
  bool matches_edges = false;
  // From 0 to 1: how much the sample consists of bands that wind through it, as in wood or onyx.
  // Patches are then chosen to continue the grain, even if parts of the sample go unused.
  double flow = 0;
  Phases phases;
  // Either calls for a LineGuide, even if the lines are evenly spaced: a pixel out of step would
  // show, or the sample has unlike bands along its lines.
  bool has_strong_lines = false;
  bool has_bands = false;
  // The size that a sample which tiles repeats at; 0 on an axis where it does not.
  cv::Size period;
  // Show all parts of the sample equally often. Otherwise the patches that fit best are taken.
  bool uses_evenly = true;
  // The sample itself is on the canvas, so a second copy of a landmark would give the repair away.
  bool avoids_clones = false;
  // Patches take the tone and detail that surround the open pixels; see Surroundings.
  bool fills_holes = false;
  // If given, the rows that patches are to follow. Otherwise they are chosen.
  Rows rows;
  // The rows run from joint to joint. Every patch then spans its row, so that no seam runs along a
  // plank.
  bool rows_are_planks = false;
  // If given, these are laid whole in those rows, in place of patches.
  Planks planks;

  // Whether a LineGuide holds the lines. A period alone leaves more patches to choose from.
  bool plans_lines() const {
    return orientation != Orientation::kNone &&
           (phases.frequencies.empty() || has_strong_lines || has_bands);
  }
  Orientation joints() const { return rows_are_planks ? orientation : Orientation::kNone; }
};

struct PatchOptions {
  std::optional<int> patch_size;
  std::optional<int> passes;
};

// The default patch size for a sample whose shorter side is `side`.
int UsualPatch(int side);

// Sets the plan's patch size and passes from `options`, or else from the task. A size that the plan
// already has is the default, and is lowered if masks leave no room for it.
absl::Status ChoosePatches(const Task& task, const PatchOptions& options, PatchPlan& plan);

// Makes the plan's rows whole planks, if one fits into a patch. The plan must have one frequency,
// that of the planks, and `joint` is the phase of their joints in cycles.
void PlanPlankRows(const Sample& sample, const Canvas& canvas, double joint, PatchPlan& plan);

struct Patches {
  SourceMap sources;
  // Empty if the sample has no lines along an axis.
  Rows rows;
};

// Completes the task's partial output, or fills its canvas.
absl::StatusOr<Patches> LayPatches(const Task& task, const PatchPlan& plan, const Context& context);

// Lays patches of `sample` across the edges that `canvas` wraps, so that the finished `sources`
// tile. Pixels farther than a sixth of the side from those edges stay as they are.
absl::StatusOr<SourceMap> CloseEdges(const Sample& sample, const Canvas& canvas, SourceMap sources,
                                     const Context& context);

}  // namespace texsynth
