#include "engine/patches/patcher.h"

#include <algorithm>
#include <map>
#include <opencv2/core.hpp>

#include "engine/image/masks.h"
#include "engine/patches/worst_seams.h"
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

// Of all cuts, the shares that get a search for a new patch, and the cheaper try at spreading.
constexpr double kMendedShare = 0.25;
constexpr double kSpreadShare = 0.6;

int TrialStride(int patch) { return (patch - 1) / kTrialPatch + 1; }

// A patch laid over old cuts need take no more than its middle.
int MendingBand(cv::Rect window) { return std::max(window.width, window.height) * 15 / 32; }

}  // namespace

absl::StatusOr<Patcher> Patcher::Create(const Task& task, PatchPlan& plan, const Context& context) {
  TEXSYNTH_ASSIGN_OR_RETURN(Shortlister shortlister,
                            Shortlister::Create(task.sample, plan.patch, context));
  TEXSYNTH_ASSIGN_OR_RETURN(Patchwork work,
                            Patchwork::Create(task.sample.features, task.canvas, context));
  if (!task.start.empty()) task.start.copyTo(work.sources());
  TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
  return Patcher(task, plan, std::move(shortlister), std::move(work), context.RandomAt(0, 1));
}

Patcher::Patcher(const Task& task, PatchPlan& plan, Shortlister shortlister, Patchwork work,
                 Random chance)
    : task_(task),
      plan_(plan),
      overlap_(plan.patch * 2 / 9),
      shortlister_(std::move(shortlister)),
      statistics_(MeasureBlocks(task.sample, plan.patch, plan.orientation)),
      work_(std::move(work)),
      chance_(chance) {
  for (const cv::Rect& region : task.sample.regions) {
    const cv::Mat1b corners = UsableCorners(task.sample.usable(region), {plan.patch, plan.patch});
    const auto first =
        static_cast<int>(std::find(corners[0], corners[0] + region.area(), 255) - corners[0]);
    if (first < region.area()) samples_.push_back(static_cast<int>(anchors_.size()));
    anchors_.push_back(region.tl() + cv::Point(first % region.width, first / region.width));
  }
}

absl::Status Patcher::Cover(const Context& context) {
  TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
  const cv::Mat1b missing = task_.start.empty() ? cv::Mat1b() : cv::Mat1b(task_.start == kNoSource);
  TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
  const Layout layout(task_.canvas, missing, plan_.patch, overlap_,
                      plan_.orientation == Orientation::kVertical);
  if (plan_.rows.empty() || plan_.orientation == Orientation::kNone)
    plan_.rows = layout.Rows(context.RandomAt(0));
  std::vector<Slot> slots = layout.Slots(plan_.rows, context.RandomAt(1));
  if (plan_.varies && samples_.size() > 1)
    ShareOut(slots, samples_, task_.canvas, context.RandomAt(2));
  // Even lines are kept in place by their period, which leaves more patches to choose from.
  if (plan_.orientation != Orientation::kNone && plan_.frequencies.empty()) {
    guide_ =
        LineGuide(task_, plan_.orientation, layout.WithOverlaps(plan_.rows), context.RandomAt(3));
  }
  return Lay(slots, &Patcher::ChooseCover, context);
}

absl::Status Patcher::Mend(const Context& context) {
  TEXSYNTH_ASSIGN_OR_RETURN(
      const std::vector<cv::Point> worst,
      FindWorstSeams(task_, sources(), kMendedShare, plan_.patch * 3 / 4, context));
  std::vector<Slot> slots;
  Random random = context.RandomAt(0);
  for (const cv::Point centre : worst) {
    const int side = random.Between(plan_.patch * 7 / 10, plan_.patch * 8 / 5);
    Slot& slot = slots.emplace_back(SlotAround(centre, std::max(side, 1), task_.canvas));
    if (plan_.varies) slot.sample = SampleOf(sources()(centre));
  }
  return Lay(slots, &Patcher::ChooseMend, context);
}

absl::Status Patcher::Spread(const Context& context) {
  TEXSYNTH_ASSIGN_OR_RETURN(
      const std::vector<cv::Point> worst,
      FindWorstSeams(task_, sources(), kSpreadShare, plan_.patch * 3 / 5, context));
  const int side = plan_.patch * 11 / 5;
  std::vector<Slot> slots;
  // The source pixel at the middle of each slot, by piece: a second slot near it would add nothing.
  std::map<std::pair<int, int>, std::vector<cv::Point>> tried;
  for (const cv::Point centre : worst) {
    for (const cv::Point way : {cv::Point(-1, -1), {1, 1}, {1, -1}, {-1, 1}}) {
      const cv::Point probe = centre + way * (plan_.patch / 4);
      cv::Point at = probe;
      if (!task_.canvas.Locate(at)) continue;
      const int sample = SampleOf(sources()(at));
      const cv::Point shift = PositionOf(sources()(at)) - probe;
      std::vector<cv::Point>& earlier =
          tried[{Wrap(shift.x, sources().cols), Wrap(shift.y, sources().rows)}];
      const auto near = [&](cv::Point other) {
        return cv::norm(other - centre - shift) < side * 0.4;
      };
      if (sample < 0 || std::ranges::any_of(earlier, near)) continue;
      const cv::Rect window =
          SlotAround(centre, side, task_.canvas).window & (task_.sample.regions[sample] - shift);
      if (!window.contains(centre) || !shortlister_.Usable(window + shift)) continue;
      earlier.push_back(centre + shift);
      slots.push_back({window, sample, window.tl() + shift});
    }
  }
  return Lay(slots, &Patcher::ChooseSpread, context);
}

int Patcher::SampleOf(Source source) const {
  for (const int sample : samples_) {
    if (task_.sample.regions[sample].contains(PositionOf(source))) return sample;
  }
  return -1;
}

absl::Status Patcher::Lay(const std::vector<Slot>& slots, Chooser choose, const Context& context) {
  size_t done = 0;
  for (const std::vector<Slot>& batch : IntoBatches(slots, task_.canvas, plan_.patch)) {
    // Choosing reads the canvas far around a slot, so nothing is pasted until all have chosen.
    const int count = static_cast<int>(batch.size());
    std::vector<std::optional<Move>> moves(count);
    TEXSYNTH_RETURN_IF_ERROR(
        context.ParallelFor(count, [&](int i) { moves[i] = (this->*choose)(batch[i], context); }));
    TEXSYNTH_RETURN_IF_ERROR(context.ParallelFor(count, [&](int i) {
      if (moves[i]) work_.Paste(batch[i].window.tl(), moves[i]->corner, moves[i]->taken);
    }));
    done += count;
    TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(1.0 * done / slots.size()));
    task_.show(sources(), 1);
  }
  return absl::OkStatus();
}

std::optional<Patcher::Move> Patcher::ChooseCover(const Slot& slot, const Context& context) const {
  const Patchwork::Window window = work_.Read(slot.window);
  if (cv::countNonZero(window.known) == slot.window.area()) return std::nullopt;
  Preference preference = PreferenceFor(slot.window);
  preference.FavourGoingOn();
  std::vector<Candidate> candidates = FindCandidates(slot, window, preference, context);
  preference.Veto(candidates, true);
  if (candidates.empty()) candidates = {{anchors_[slot.sample >= 0 ? slot.sample : samples_[0]]}};
  const int band = overlap_ * 5 / 4;
  const cv::Point corner =
      Best(candidates, Trial(slot.window, band), preference, slot.window.size(), context).first;
  return Move{corner, Exact(slot.window, band).Cut(corner).inside | ~window.known};
}

std::optional<Patcher::Move> Patcher::ChooseMend(const Slot& slot, const Context& context) const {
  const Preference preference = PreferenceFor(slot.window);
  std::vector<Candidate> candidates =
      FindCandidates(slot, work_.Read(slot.window), preference, context);
  preference.Veto(candidates, false);
  if (candidates.empty()) return std::nullopt;
  const Overlay trial = Trial(slot.window, MendingBand(slot.window));
  const auto [corner, cost] = Best(candidates, trial, preference, slot.window.size(), context);
  if (cost >= trial.present_cost()) return std::nullopt;
  return CutIfBetter(slot.window, corner, preference);
}

std::optional<Patcher::Move> Patcher::ChooseSpread(const Slot& slot,
                                                   const Context& /*context*/) const {
  const Overlay trial = Trial(slot.window, MendingBand(slot.window));
  if (trial.CostWith(*slot.corner) >= trial.present_cost()) return std::nullopt;
  const Preference preference = PreferenceFor(slot.window);
  std::vector<Candidate> candidates = {{*slot.corner}};
  preference.Veto(candidates, false);
  if (candidates.empty()) return std::nullopt;
  return CutIfBetter(slot.window, *slot.corner, preference);
}

Preference Patcher::PreferenceFor(cv::Rect window) const {
  Preference preference(statistics_, sources(), task_.canvas, window, plan_.patch);
  preference.KeepInStep(plan_.frequencies, guide_);
  if (plan_.varies && !task_.start.empty()) preference.DifferWithin(task_.start, chance_);
  // With the usual patch size, a little over half of the sample.
  preference.BarLargePieces(sources(), plan_.patch * plan_.patch * 22 / 5, plan_.period);
  return preference;
}

std::vector<Candidate> Patcher::FindCandidates(const Slot& slot, const Patchwork::Window& window,
                                               const Preference& preference,
                                               const Context& context) const {
  const int count = cv::countNonZero(window.known) > 0 ? kCandidates : 1;
  std::vector<Candidate> candidates;
  for (const int sample : samples_) {
    if (slot.sample >= 0 && slot.sample != sample) continue;
    const std::vector<Candidate> found =
        shortlister_.Find(window.features, window.known, task_.sample.regions[sample], preference,
                          kNegligible * statistics_.typical_error, count,
                          context.RandomAt(4 + sample, slot.window.x, slot.window.y));
    candidates.insert(candidates.end(), found.begin(), found.end());
  }
  return candidates;
}

std::pair<cv::Point, int64_t> Patcher::Best(const std::vector<Candidate>& candidates,
                                            const Overlay& trial, const Preference& preference,
                                            cv::Size size, const Context& context) const {
  std::vector<int64_t> costs(candidates.size());
  const auto try_one = [&](int i) { costs[i] = trial.CostWith(candidates[i].corner); };
  context.ParallelFor(static_cast<int>(costs.size()), try_one).IgnoreError();  // Lay reports it.
  const double cut_length = 2.0 * (size.width + size.height) / TrialStride(plan_.patch);
  const double negligible = kNegligible * statistics_.typical_error * cut_length / 10;
  const auto score = [&](size_t i) {
    return (static_cast<double>(costs[i]) + negligible) * std::sqrt(candidates[i].misfit) *
           preference.Factor(candidates[i].corner);
  };
  size_t best = 0;
  for (size_t i = 1; i < candidates.size(); ++i) best = score(i) < score(best) ? i : best;
  return {candidates[best].corner, costs[best]};
}

std::optional<Patcher::Move> Patcher::CutIfBetter(cv::Rect window, cv::Point corner,
                                                  const Preference& preference) const {
  const Overlay exact = Exact(window, MendingBand(window));
  LoopCut cut = exact.Cut(corner);
  const double cost = static_cast<double>(cut.cost) * preference.FactorOverPresent(corner);
  if (cost >= static_cast<double>(exact.present_cost())) return std::nullopt;
  return Move{corner, std::move(cut.inside)};
}

Overlay Patcher::Trial(cv::Rect window, int band) const {
  return {task_, sources(), window, band, TrialStride(plan_.patch)};
}

Overlay Patcher::Exact(cv::Rect window, int band) const {
  return {task_, sources(), window, band, plan_.patch > kFinelyCutPatch ? 2 : 1};
}

}  // namespace texsynth
