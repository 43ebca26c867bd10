#include "engine/methods/auto/patcher.h"

#include <algorithm>
#include <opencv2/core.hpp>

#include "engine/methods/auto/overlay.h"
#include "engine/methods/auto/tune.h"
#include "engine/methods/auto/worst_cuts.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// Candidates are compared by their cuts on a grid of about this many pixels across.
constexpr int kTrialPatch = 48;
// The chosen one is cut on one of this many, but at least on every other pixel.
constexpr int kCutPatch = 128;

// The corners of the patches that those already in the window would have gone on as.
std::vector<cv::Point> Continuations(const SourceMap& window) {
  std::vector<cv::Point> corners;
  for (int i = 0; i < 25; ++i) {
    const cv::Point at(i % 5 * (window.cols - 1) / 4, i / 5 * (window.rows - 1) / 4);
    if (window(at) == kNoSource) continue;
    const cv::Point corner = PositionOf(window(at)) - at;
    if (std::ranges::count(corners, corner) == 0) corners.push_back(corner);
  }
  return corners;
}

}  // namespace

absl::StatusOr<Patcher> Patcher::Create(const Task& task, PatchPlan plan, const Context& context) {
  TEXSYNTH_ASSIGN_OR_RETURN(Shortlister shortlister,
                            Shortlister::Create(task.sample, plan.patch, context));
  TEXSYNTH_ASSIGN_OR_RETURN(Patchwork work,
                            Patchwork::Create(task.sample.features, task.canvas, context));
  if (!task.start.empty()) task.start.copyTo(work.sources());
  TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
  return Patcher(task, std::move(plan), std::move(shortlister), std::move(work));
}

Patcher::Patcher(const Task& task, PatchPlan plan, Shortlister shortlister, Patchwork work)
    : task_(task),
      plan_(std::move(plan)),
      overlap_(plan_.patch * TUNE(OVERLAP, 0.2)),
      shortlister_(std::move(shortlister)),
      survey_(task.sample, plan_.patch, plan_.grain),
      work_(std::move(work)) {
  for (const cv::Rect& region : task.sample.regions) {
    const cv::Mat1b corners = UsableCorners(task.sample.usable(region), {plan_.patch, plan_.patch});
    const auto first =
        static_cast<int>(std::find(corners[0], corners[0] + region.area(), 255) - corners[0]);
    if (first < region.area()) samples_.push_back(static_cast<int>(anchors_.size()));
    anchors_.push_back(region.tl() + cv::Point(first % region.width, first / region.width));
  }
}

absl::Status Patcher::Cover(const Context& context) {
  const cv::Mat1b missing = task_.start.empty() ? cv::Mat1b() : cv::Mat1b(task_.start == kNoSource);
  std::vector<Slot> slots =
      LayOutSlots(task_.canvas, missing, {plan_.patch, overlap_, plan_.grain == Grain::kVertical},
                  context.RandomAt(0));
  if (plan_.mix && samples_.size() > 1)
    ShareOut(slots, samples_, task_.canvas, context.RandomAt(1));
  return Lay(slots, Goal::kCover, context);
}

absl::Status Patcher::Mend(const Context& context) {
  TEXSYNTH_ASSIGN_OR_RETURN(
      const std::vector<cv::Point> worst,
      FindWorstCuts(task_, sources(), plan_.patch * TUNE(APART, 0.6), context));
  std::vector<Slot> slots;
  Random random = context.RandomAt(0);
  for (const cv::Point centre : worst) {
    const int side = random.Between(plan_.patch * TUNE(SMALL, 0.9), plan_.patch * TUNE(LARGE, 1.5));
    Slot& slot = slots.emplace_back(SlotAround(centre, side, task_.canvas));
    if (plan_.mix) slot.sample = SampleOf(sources()(centre));
  }
  return Lay(slots, Goal::kMend, context);
}

int Patcher::SampleOf(Source source) const {
  for (const int sample : samples_) {
    if (task_.sample.regions[sample].contains(PositionOf(source))) return sample;
  }
  return -1;
}

absl::Status Patcher::Lay(const std::vector<Slot>& slots, Goal goal, const Context& context) {
  size_t done = 0;
  for (const std::vector<Slot>& wave : IntoWaves(slots, task_.canvas, plan_.patch)) {
    // Choosing reads the canvas far around a slot, so nothing is pasted until all have chosen.
    const int count = static_cast<int>(wave.size());
    std::vector<std::optional<Move>> moves(count);
    TEXSYNTH_RETURN_IF_ERROR(
        context.ParallelFor(count, [&](int i) { moves[i] = Choose(wave[i], goal, context); }));
    TEXSYNTH_RETURN_IF_ERROR(context.ParallelFor(count, [&](int i) {
      if (moves[i]) work_.Paste(wave[i].window.tl(), moves[i]->corner, moves[i]->taken);
    }));
    done += count;
    TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(1.0 * done / slots.size()));
    task_.show(sources(), 1);
  }
  return absl::OkStatus();
}

std::optional<Patcher::Move> Patcher::Choose(const Slot& slot, Goal goal,
                                             const Context& context) const {
  const cv::Rect rect = slot.window;
  const Patchwork::Window window = work_.Read(rect);
  const int known = cv::countNonZero(window.known);
  if (goal == Goal::kCover && known == rect.area()) return std::nullopt;

  const Preference preference(survey_, plan_.waves, sources(), task_.canvas, rect);
  // Going on with a neighbour fits perfectly, and would end in plain copies of the whole sample.
  const std::vector<cv::Point> continuations =
      goal == Goal::kCover ? Continuations(window.sources) : std::vector<cv::Point>();
  const auto factor = [&](cv::Point corner) {
    const bool continues = std::ranges::any_of(continuations, [&](cv::Point other) {
      return cv::norm(corner - other) <= plan_.patch / 24.0;
    });
    return preference.Factor(corner) * (continues ? TUNE(CONT, 0.5) : 1);
  };
  const double floor = survey_.typical_error() * TUNE(FLOOR, 0.02);
  const int band = goal == Goal::kCover ? overlap_ * TUNE(BAND, 1.25)
                                        : std::max(rect.width, rect.height) * TUNE(MBAND, 0.45);
  const Random random = context.RandomAt(2, rect.x, rect.y);

  std::vector<Candidate> candidates;
  for (const int sample : samples_) {
    if (slot.sample >= 0 && slot.sample != sample) continue;
    std::vector<Candidate> found =
        shortlister_.Find(window.features, window.known, task_.sample.regions[sample], factor,
                          floor, known > 0 ? TUNE(K, 6) : 1, random.Fork(sample));
    if (found.empty() && goal == Goal::kCover)
      found.push_back({anchors_[sample], survey_.typical_error()});
    candidates.insert(candidates.end(), found.begin(), found.end());
  }

  if (candidates.empty()) return std::nullopt;

  const int stride = (plan_.patch - 1) / TUNE(TRIAL, kTrialPatch) + 1;
  const Overlay trial(task_, rect, window, band, stride);
  const double cut_length = 2.0 * (rect.width + rect.height) / stride;
  std::vector<double> scores(candidates.size());
  const absl::Status status = context.ParallelFor(static_cast<int>(scores.size()), [&](int i) {
    const double cut = static_cast<double>(trial.CostWith(candidates[i].corner)) / cut_length;
    const double misfit = candidates[i].misfit + floor;
    scores[i] = (cut + floor * 0.1) * (TUNE(MIS, 1) ? misfit : 1) * factor(candidates[i].corner) *
                (TUNE(MIS, 1) ? factor(candidates[i].corner) : 1);
  });
  if (!status.ok()) return std::nullopt;
  const cv::Point corner = candidates[std::ranges::min_element(scores) - scores.begin()].corner;

  const Overlay exact(task_, rect, window, band, plan_.patch > kCutPatch ? 2 : 1);
  LoopCut cut = exact.Cut(corner);
  if (goal == Goal::kMend && cut.cost >= exact.present_cost() * TUNE(GAIN, 1)) return std::nullopt;
  return Move{corner, std::move(cut.inside)};
}

}  // namespace texsynth
