#include "engine/patches/patches.h"

#include <algorithm>
#include <opencv2/imgproc.hpp>

#include "engine/analysis/guide_feature.h"
#include "engine/image/masks.h"
#include "engine/patches/boards.h"
#include "engine/patches/completion.h"
#include "engine/patches/patcher.h"
#include "engine/patches/planks.h"
#include "engine/runtime/assert.h"

namespace texsynth {
namespace {

// A canvas of more patches than this would take minutes.
constexpr double kMostPatches = 4e6;
// Smaller patches show no texture, only noise in the sample's colours. They are not refined, and an
// output that needs very many of them is refused.
constexpr int kSmallestUsefulPatch = 6;
constexpr double kMostUselessPatches = 2e4;
// Smaller patches than this lose more texture than they gain in reach, if they shrink further.
constexpr int kSmallestShrunkPatch = 64;
// From this PatchPlan::flow on, patches are also matched on the direction of the grain.
constexpr double kClearFlow = 0.3;

// The places where a `patch` fits for each usable pixel, relative to a sample without a mask.
double RelativeFreedom(const Sample& sample, int patch) {
  const int step = patch / 16 + 1;
  const int side = patch / step;
  double places = 0;
  double unmasked = 0;
  for (const cv::Rect& region : sample.regions) {
    cv::Mat1b coarse;
    cv::resize(sample.usable(region), coarse, (region.size() + cv::Size(step - 1, step - 1)) / step,
               0, 0, cv::INTER_NEAREST);
    places += cv::countNonZero(UsableCorners(coarse, {side, side}));
    unmasked += cv::countNonZero(coarse) * std::max(0.0, 1 - (side - 1.0) / coarse.cols) *
                std::max(0.0, 1 - (side - 1.0) / coarse.rows);
  }
  return places / std::max(unmasked, 1.0);
}

// Large patches fit into few places between the holes of a mask, and would show those again and
// again. Returns a size that fits into more, down to five eighths of `patch`.
int ShrunkToFitMask(const Sample& sample, int patch) {
  constexpr double kLeastFreedom = 0.45;
  int eighths = 8;
  while (eighths > 5 && RelativeFreedom(sample, patch * eighths / 8) < kLeastFreedom) --eighths;
  return patch * eighths / 8;
}

// `usual` is the size that the samples would get if they had no masks.
absl::StatusOr<int> ChoosePatchSize(const Task& task, std::optional<int> asked, int usual) {
  std::vector<int> rooms;
  for (const cv::Rect& region : task.sample.regions) {
    const int room = LargestUsableSquare(task.sample.usable(region));
    if (room > 0) rooms.push_back(room);
  }
  if (rooms.empty()) return NothingToCopy();
  // When completing, one sample with room is enough.
  const int room = task.start.empty() ? std::ranges::min(rooms) : std::ranges::max(rooms);
  if (asked) return *asked <= room ? absl::StatusOr<int>(*asked) : PatchTooLarge(*asked, room);
  int patch = std::min(usual, std::max(1, room * 2 / 3));
  if (task.start.empty() && patch >= kSmallestShrunkPatch)
    patch = ShrunkToFitMask(task.sample, patch);
  const int open =
      task.start.empty() ? task.canvas.size.area() : cv::countNonZero(task.start == kNoSource);
  const bool useless = patch < std::min(usual, kSmallestUsefulPatch);
  if (open > (useless ? kMostUselessPatches : kMostPatches) * patch * patch) {
    return Invalid("the largest usable square of the sample is only ", room, "x", room,
                   ", too small for an output of this size; leave more of the sample unmasked");
  }
  return patch;
}

// Large patches leave less seam in the same area, so they get fewer rounds. A new texture gets one
// more than a repair, since its first is spent on using the sample evenly.
int UsualPasses(const Task& task, const PatchPlan& plan) {
  constexpr int kLargePatch = 128;
  if (plan.patch < kSmallestUsefulPatch) return 0;
  if (plan.patch > kLargePatch) return plan.flow < kClearFlow ? 1 : 2;
  return task.start.empty() ? 3 : 2;
}

}  // namespace

absl::Status ChoosePatches(const Task& task, const PatchOptions& options, PatchPlan& plan) {
  const int usual =
      plan.patch > 0 ? plan.patch : UsualPatch(ShortSide(task.sample.regions[0].size()));
  TEXSYNTH_ASSIGN_OR_RETURN(plan.patch, ChoosePatchSize(task, options.patch_size, usual));
  plan.passes = options.passes.value_or(UsualPasses(task, plan));
  return absl::OkStatus();
}

void PlanPlankRows(const Sample& sample, const Canvas& canvas, double joint, PatchPlan& plan) {
  TEXSYNTH_ASSERT(plan.phases.frequencies.size() == 1);
  // Narrow planks are laid a few at a time, which takes fewer patches.
  constexpr double kRowHeightInPatches = 0.4;
  const int across = plan.orientation == Orientation::kVertical ? 0 : 1;
  const cv::Vec2i size(canvas.size.width, canvas.size.height);
  const cv::Vec2d frequency = plan.phases.frequencies[0].on_canvas;
  const double height = 1 / std::abs(frequency[across]);
  // Joints that are not level with the canvas cannot bound a row.
  const double climb = frequency[1 - across] * height * size[1 - across];
  if (std::abs(climb) > 1 || height + 1 > plan.patch || 2 * height > size[across] + 1) return;
  const std::vector<cv::Rect> strips = FindCourses(sample, plan, joint);
  if (AreOneSurface(sample, plan.orientation, strips)) return;
  plan.planks = FindPlanks(sample, plan.orientation, strips);

  const double cycles = frequency[across] > 0 ? joint : -joint;
  const auto edge = [&](int course) {
    return cvRound((cycles - std::ceil(cycles) + course) * height + 0.5);
  };
  const bool wraps = across == 0 ? canvas.wrap_x : canvas.wrap_y;
  const int courses = wraps ? cvRound(size[across] / height) : cvCeil(size[across] / height) + 1;
  const double row_height = plan.planks.boards.empty() ? kRowHeightInPatches * plan.patch : 0;
  const int per_row = std::max(1, static_cast<int>(row_height / height));
  const int rows = std::max(2, (courses + per_row - 1) / per_row);
  for (int i = 0; i < rows; ++i) {
    cv::Range row(i == 0 && !wraps ? 0 : edge(courses * i / rows), edge(courses * (i + 1) / rows));
    if (i + 1 == rows) row.end = size[across] + (wraps ? edge(0) : 0);
    if (!wraps) row = row & cv::Range(0, size[across]);
    if (!row.empty()) plan.rows.extents.push_back(row);
  }
  plan.rows_are_planks = true;
  // Adding a period of one pixel along the planks turns the places that are in step into a lattice.
  const cv::Vec2d along(across, 1 - across);
  plan.phases.frequencies.push_back({along, along});
}

cv::Vec2d Phases::Slip(int region, const cv::Vec2d& source, const cv::Vec2d& place) const {
  const auto& [corner, phases] = origins[region];
  cv::Vec2d slip;
  for (int i = 0; i < std::ssize(frequencies); ++i) {
    const double cycles = phases[i] +
                          frequencies[i].in_sample.dot(source - cv::Vec2d(corner.x, corner.y)) -
                          frequencies[i].on_canvas.dot(place);
    slip[i] = cycles - cvRound(cycles);
  }
  return slip;
}

cv::Vec2d Phases::ShiftFor(const cv::Vec2d& cycles) const {
  const cv::Vec2d& a = frequencies.front().in_sample;
  if (frequencies.size() == 1) return a * (cycles[0] / a.dot(a));
  const cv::Vec2d& b = frequencies.back().in_sample;
  return cv::Matx22d(a[0], a[1], b[0], b[1]).inv() * cycles;
}

// Larger patches would all hold the middle of the sample, and show it again and again. Coherence
// still lets pieces grow larger than a patch.
int UsualPatch(int side) {
  constexpr int kLargestSprite = 64;
  constexpr int kPercent = 36;
  constexpr int kSpritePercent = 50;
  return std::clamp(side * (side > kLargestSprite ? kPercent : kSpritePercent) / 100, 1,
                    kLargestPatch);
}

absl::StatusOr<Patches> LayPatches(const Task& task, const PatchPlan& plan,
                                   const Context& context) {
  Task matched = task;
  if (!plan.planks.boards.empty()) {
    TEXSYNTH_ASSIGN_OR_RETURN(matched.start, LayPlanks(task, plan, context.Part(0, 0)));
  }
  if (!matched.start.empty() && cv::countNonZero(matched.start == kNoSource) == 0)
    return Patches{matched.start.clone(), plan.rows};
  TEXSYNTH_ASSERT(plan.patch > 0);
  const int passes = plan.passes;
  TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
  if (plan.matches_edges) {
    TEXSYNTH_ASSIGN_OR_RETURN(matched.sample, WithStructure(task.sample, plan.patch,
                                                            plan.orientation, context.Part(0, 0)));
  } else if (plan.flow >= kClearFlow) {
    TEXSYNTH_ASSIGN_OR_RETURN(matched.sample,
                              WithDirection(task.sample, plan.patch, context.Part(0, 0)));
  }
  TEXSYNTH_ASSIGN_OR_RETURN(const std::unique_ptr<Patcher> patcher,
                            Patcher::Create(matched, plan, context));
  const double steps = 3 + 3 * passes;
  const auto part = [&](int from, int to) { return context.Part(from / steps, to / steps); };
  TEXSYNTH_RETURN_IF_ERROR(patcher->Cover(part(0, 2)));
  if (passes > 0) TEXSYNTH_RETURN_IF_ERROR(patcher->ExpandPatches(part(2, 3)));
  for (int pass = 1; pass <= passes; ++pass) {
    TEXSYNTH_RETURN_IF_ERROR(patcher->RefineSeams(part(3 * pass, 3 * pass + 2).Reseeded(pass)));
    TEXSYNTH_RETURN_IF_ERROR(patcher->ExpandPatches(part(3 * pass + 2, 3 * pass + 3)));
  }
  return Patches{patcher->sources(), patcher->FinalRows()};
}

absl::StatusOr<SourceMap> CloseEdges(const Sample& sample, const Canvas& canvas, SourceMap sources,
                                     const Context& context) {
  if (!canvas.wrap_x && !canvas.wrap_y) return sources;
  Partial partial = AllLocked(std::move(sources));
  OpenEdges(partial, canvas);
  const Task task{
      .sample = sample, .canvas = canvas, .start = partial.start, .locked = partial.locked};
  PatchPlan plan{.uses_evenly = false};
  TEXSYNTH_RETURN_IF_ERROR(ChoosePatches(task, {.passes = 1}, plan));
  TEXSYNTH_ASSIGN_OR_RETURN(const Patches patches, LayPatches(task, plan, context));
  return patches.sources;
}

}  // namespace texsynth
