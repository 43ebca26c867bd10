#include "engine/patches/patches.h"

#include <algorithm>
#include <opencv2/core.hpp>

#include "engine/image/masks.h"
#include "engine/patches/completion.h"
#include "engine/patches/patcher.h"

namespace texsynth {
namespace {

// More would take minutes.
constexpr double kMostPatches = 4e6;
// Smaller patches show no texture, only noise in the sample's colours. That is not worth more than
// about a second.
constexpr int kSmallestUsefulPatch = 6;
constexpr double kMostUselessPatches = 2e4;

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
  const int patch = std::min(usual, std::max(1, room * 2 / 3));
  const int open =
      task.start.empty() ? task.canvas.size.area() : cv::countNonZero(task.start == kNoSource);
  const bool useless = patch < std::min(usual, kSmallestUsefulPatch);
  if (open > (useless ? kMostUselessPatches : kMostPatches) * patch * patch) {
    return Invalid("the largest usable square of the sample is only ", room, "x", room,
                   ", too small for an output of this size; leave more of the sample unmasked");
  }
  return patch;
}

}  // namespace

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

absl::StatusOr<SourceMap> LayPatches(const Task& task, PatchPlan& plan, PatchOptions& options,
                                     const Context& context) {
  if (!task.start.empty() && cv::countNonZero(task.start == kNoSource) == 0) return task.start;
  const int usual =
      plan.patch > 0 ? plan.patch : UsualPatch(ShortSide(task.sample.regions[0].size()));
  TEXSYNTH_ASSIGN_OR_RETURN(plan.patch, ChoosePatchSize(task, options.patch_size, usual));
  options.patch_size = plan.patch;
  // Large patches leave less seam in the same area, so a second round is worth less of its time.
  const int passes = options.passes.value_or(plan.patch > 128 ? 1 : 2);
  options.passes = passes;

  TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
  Task matched = task;
  if (plan.regular) {
    TEXSYNTH_ASSIGN_OR_RETURN(matched.sample, WithStructure(task.sample, plan.patch,
                                                            plan.orientation, context.Part(0, 0)));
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
  return patcher->sources();
}

absl::StatusOr<SourceMap> CloseEdges(const Sample& sample, const Canvas& canvas, SourceMap sources,
                                     const Context& context) {
  if (!canvas.wrap_x && !canvas.wrap_y) return sources;
  Partial partial = AllLocked(std::move(sources));
  OpenEdges(partial, canvas);
  const Task task{
      .sample = sample, .canvas = canvas, .start = partial.start, .locked = partial.locked};
  PatchOptions options{.passes = 1};
  PatchPlan plan{.varies = false};
  return LayPatches(task, plan, options, context);
}

}  // namespace texsynth
