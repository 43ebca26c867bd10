#include "engine/methods/auto/patcher.h"

#include <algorithm>
#include <opencv2/core.hpp>

#include "engine/methods/auto/overlay.h"
#include "engine/methods/auto/worst_cuts.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// Patches that are tried in each slot.
constexpr int kCandidates = 6;
// They are compared by their cuts on a grid of about this many pixels across.
constexpr int kTrialPatch = 48;
// The chosen one is cut on every pixel up to this size, and beyond it on every other.
constexpr int kFinelyCutPatch = 128;
// Errors below this share of the typical one are all as good as none, so preferences decide.
constexpr double kNegligible = 0.02;

}  // namespace

absl::StatusOr<Patcher> Patcher::Create(const Task& task, PatchPlan& plan, const Context& context) {
  TEXSYNTH_ASSIGN_OR_RETURN(Shortlister shortlister,
                            Shortlister::Create(task.sample, plan.patch, context));
  TEXSYNTH_ASSIGN_OR_RETURN(Patchwork work,
                            Patchwork::Create(task.sample.features, task.canvas, context));
  if (!task.start.empty()) task.start.copyTo(work.sources());
  TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
  return Patcher(task, plan, std::move(shortlister), std::move(work));
}

Patcher::Patcher(const Task& task, PatchPlan& plan, Shortlister shortlister, Patchwork work)
    : task_(task),
      plan_(plan),
      overlap_(plan.patch * 2 / 9),
      shortlister_(std::move(shortlister)),
      survey_(TakeSurvey(task.sample, plan.patch, plan.grain)),
      work_(std::move(work)) {
  for (const cv::Rect& region : task.sample.regions) {
    const cv::Mat1b corners = UsableCorners(task.sample.usable(region), {plan.patch, plan.patch});
    const auto first =
        static_cast<int>(std::find(corners[0], corners[0] + region.area(), 255) - corners[0]);
    if (first < region.area()) samples_.push_back(static_cast<int>(anchors_.size()));
    anchors_.push_back(region.tl() + cv::Point(first % region.width, first / region.width));
  }
}

absl::Status Patcher::Cover(const Context& context) {
  const cv::Mat1b missing = task_.start.empty() ? cv::Mat1b() : cv::Mat1b(task_.start == kNoSource);
  const Layout layout(task_.canvas, missing, plan_.patch, overlap_,
                      plan_.grain == Grain::kVertical);
  if (plan_.rows.empty() || plan_.grain == Grain::kNone)
    plan_.rows = layout.Rows(context.RandomAt(0));
  std::vector<Slot> slots = layout.Slots(plan_.rows, context.RandomAt(1));
  if (plan_.varies && samples_.size() > 1)
    ShareOut(slots, samples_, task_.canvas, context.RandomAt(2));
  // Even lines are kept in place by their period, which leaves more patches to choose from.
  if (plan_.grain != Grain::kNone && plan_.waves.empty()) {
    guide_ = LineGuide(task_, plan_.grain, layout.WithOverlaps(plan_.rows), context.RandomAt(3));
  }
  return Lay(slots, Goal::kCover, context);
}

absl::Status Patcher::Mend(const Context& context) {
  TEXSYNTH_ASSIGN_OR_RETURN(const std::vector<cv::Point> worst,
                            FindWorstCuts(task_, sources(), plan_.patch * 3 / 5, context));
  std::vector<Slot> slots;
  Random random = context.RandomAt(0);
  for (const cv::Point centre : worst) {
    const int side = random.Between(plan_.patch * 7 / 10, plan_.patch * 8 / 5);
    Slot& slot = slots.emplace_back(SlotAround(centre, std::max(side, 1), task_.canvas));
    if (plan_.varies) slot.sample = SampleOf(sources()(centre));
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

std::vector<Candidate> Patcher::FindCandidates(const Slot& slot, const Patchwork::Window& window,
                                               const Preference& preference, Goal goal,
                                               const Context& context) const {
  const int count = cv::countNonZero(window.known) > 0 ? kCandidates : 1;
  std::vector<Candidate> candidates;
  for (const int sample : samples_) {
    if (slot.sample >= 0 && slot.sample != sample) continue;
    std::vector<Candidate> found =
        shortlister_.Find(window.features, window.known, task_.sample.regions[sample], preference,
                          kNegligible * survey_.typical_error, count,
                          context.RandomAt(4 + sample, slot.window.x, slot.window.y));
    if (found.empty() && goal == Goal::kCover)
      found.push_back({anchors_[sample], survey_.typical_error});
    candidates.insert(candidates.end(), found.begin(), found.end());
  }
  preference.Veto(candidates, goal == Goal::kCover);
  return candidates;
}

std::optional<Patcher::Move> Patcher::Choose(const Slot& slot, Goal goal,
                                             const Context& context) const {
  const cv::Rect rect = slot.window;
  const Patchwork::Window window = work_.Read(rect);
  if (goal == Goal::kCover && cv::countNonZero(window.known) == rect.area()) return std::nullopt;
  Preference preference(survey_, sources(), task_.canvas, rect, plan_.patch);
  preference.KeepInStep(plan_.waves, guide_);
  if (goal == Goal::kCover) preference.FavourGoingOn(sources());
  if (plan_.varies && !task_.start.empty()) preference.BarPiecesOf(task_.start);
  preference.BarLongPieces(sources(), plan_.period);
  const std::vector<Candidate> candidates = FindCandidates(slot, window, preference, goal, context);
  if (candidates.empty()) return std::nullopt;

  // A patch that mends need take no more than its middle.
  const int band =
      goal == Goal::kCover ? overlap_ * 5 / 4 : std::max(rect.width, rect.height) * 15 / 32;
  const int stride = (plan_.patch - 1) / kTrialPatch + 1;
  const Overlay trial(task_, rect, window, band, stride);
  std::vector<double> costs(candidates.size());
  const auto try_one = [&](int i) {
    costs[i] = static_cast<double>(trial.CostWith(candidates[i].corner));
  };
  if (!context.ParallelFor(static_cast<int>(costs.size()), try_one).ok()) return std::nullopt;
  const double negligible = kNegligible * survey_.typical_error;
  const double cut_length = 2.0 * (rect.width + rect.height) / stride;
  const auto score = [&](size_t i) {
    const double misfit = candidates[i].misfit;
    return (costs[i] / cut_length + negligible / 10) * preference.Factor(candidates[i].corner) *
           std::sqrt(misfit);
  };
  size_t best = 0;
  for (size_t i = 1; i < candidates.size(); ++i) best = score(i) < score(best) ? i : best;
  const cv::Point corner = candidates[best].corner;

  const auto improves = [&](double cost, const Overlay& overlay) {
    return goal == Goal::kCover || cost * preference.FactorOverPresent(corner) <
                                       static_cast<double>(overlay.present_cost());
  };
  // The trial is a little coarse, so a near miss is still worth cutting exactly.
  if (!improves(costs[best] * 0.9, trial)) return std::nullopt;
  const Overlay exact(task_, rect, window, band, plan_.patch > kFinelyCutPatch ? 2 : 1);
  LoopCut cut = exact.Cut(corner);
  if (!improves(static_cast<double>(cut.cost), exact)) return std::nullopt;
  return Move{corner, std::move(cut.inside)};
}

}  // namespace texsynth
