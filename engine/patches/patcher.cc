#include "engine/patches/patcher.h"

#include <algorithm>
#include <map>
#include <opencv2/core.hpp>

#include "engine/image/masks.h"
#include "engine/patches/worst_seams.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// Patches that are tried in each slot. More give better seams, slowly, and repeat the sample more.
constexpr int kCandidates = 6;
// They are compared by their cuts on a grid of about this many pixels across.
constexpr int kTrialPatch = 48;
// The chosen one is cut on every pixel up to this size, and beyond it on every other.
constexpr int kFinelyCutPatch = 128;
// The fine cut is made only if the trial leaves less than this share of the window's cost.
constexpr double kWorthCutting = 0.8;
// Errors below this share of the typical one are all as good as none, so preferences decide.
constexpr double kNegligible = 0.02;

// Lengths, in patches. A wider overlap leaves a cut more room, and takes more patches to cover.
constexpr double kOverlap = 2.0 / 9;
// A patch over an old seam has a random size in this range, so that its own seams run elsewhere.
constexpr double kSmallestRefinement = 0.7;
constexpr double kLargestRefinement = 1.6;
constexpr double kExpansionSide = 2.2;
// Spots on the seams that get a patch or an expansion lie this far apart. Nearer takes longer.
constexpr double kRefinementSpacing = 0.75;
constexpr double kExpansionSpacing = 0.6;
// Along lines, the best fit often lies a short way from its neighbour in the sample, which repeats
// the same marks. Patches within this reach are penalized.
constexpr double kStutterReach = 0.9;
// A piece may cover this many patches. Larger ones have fewer seams, but repeat more of the sample.
constexpr double kLargestPiece = 3;

// The shares of all seams that get a search for a new patch, and a cheaper attempt to expand one.
constexpr double kRefinedShare = 0.25;
constexpr double kExpandedShare = 0.4;
// A patch's area of overused pixels costs as much as a mean seam of this many times its side.
// Higher uses the sample's rim more, and accepts worse seams for it.
constexpr double kUsageWeight = 10;
// Under a line guide, more than this share of it would outweigh the short seam of a broken line.
constexpr double kGuidedUsageShare = 0.5;
// Below this patch size the weight falls in proportion, to no less than the share below: small
// patches get more passes for it to act in.
constexpr int kFullUsagePatch = 180;
constexpr double kLeastUsageShare = 0.5;
// The first pass evens out the usage. Later ones mostly repair the seams that this has made.
constexpr double kUsageDecay = 0.3;

int Scaled(int patch, double factor) { return static_cast<int>(patch * factor); }

int TrialStride(int patch) { return (patch - 1) / kTrialPatch + 1; }

// A patch laid over old seams need take no more than its middle.
int RefiningBand(cv::Rect window) { return std::max(window.width, window.height) * 15 / 32; }

}  // namespace

absl::StatusOr<std::unique_ptr<Patcher>> Patcher::Create(const Task& task, const PatchPlan& plan,
                                                         const Context& context) {
  absl::StatusOr<Shortlister> created;
  BlockStatistics statistics;
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelFor(2, [&](int half) {
    if (half == 0) {
      created = Shortlister::Create(task.sample, plan.patch, context);
    } else {
      statistics = MeasureBlocks(task.sample, plan.patch, plan.orientation, context.runner());
    }
  }));
  TEXSYNTH_ASSIGN_OR_RETURN(Shortlister shortlister, std::move(created));
  TEXSYNTH_ASSIGN_OR_RETURN(Patchwork work,
                            Patchwork::Create(shortlister.features(), task.canvas, context));
  if (!task.start.empty()) task.start.copyTo(work.sources());
  TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
  return std::make_unique<Patcher>(task, plan, std::move(shortlister), std::move(statistics),
                                   std::move(work), context.RandomAt(0, 1));
}

Patcher::Patcher(const Task& task, const PatchPlan& plan, Shortlister shortlister,
                 BlockStatistics statistics, Patchwork work, Random noise)
    : task_(task),
      plan_(plan),
      overlap_(Scaled(plan.patch, kOverlap)),
      shortlister_(std::move(shortlister)),
      statistics_(std::move(statistics)),
      usage_(statistics_, task.sample.regions.size() == 1 ? plan.period : cv::Size(), task.canvas,
             plan.flow),
      work_(std::move(work)),
      noise_(noise) {
  if (plan.fills_holes) surroundings_.emplace(statistics_, task.start, task.canvas);
  for (const cv::Rect& region : task.sample.regions) {
    const cv::Mat1b corners = UsableCorners(task.sample.usable(region), {plan.patch, plan.patch});
    const auto first =
        static_cast<int>(std::find(corners[0], corners[0] + region.area(), 255) - corners[0]);
    if (first < region.area()) regions_.push_back(static_cast<int>(anchors_.size()));
    anchors_.push_back(region.tl() + cv::Point(first % region.width, first / region.width));
  }
}

absl::Status Patcher::Cover(const Context& context) {
  TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
  const cv::Mat1b missing = task_.start.empty() ? cv::Mat1b() : cv::Mat1b(task_.start == kNoSource);
  TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint(0));
  const Layout layout(task_.canvas, missing, plan_.patch, overlap_,
                      plan_.orientation == Orientation::kVertical);
  rows_ = plan_.rows.extents.empty() ? layout.Rows(context.RandomAt(0)) : plan_.rows.extents;
  std::vector<cv::Range> rows = rows_;
  std::optional<int> margin;
  if (plan_.rows_are_planks) margin = 0;
  if (plan_.plans_lines() && !plan_.rows_are_planks) {
    guide_ = LineGuide(task_, plan_, layout.WithOverlaps(rows), context.RandomAt(3));
    if (plan_.uses_evenly && !(task_.start.empty() && plan_.rows.profile.empty())) {
      margin = overlap_ / 2;
      rows = guide_.SplitToFit(rows, overlap_ / 2);
    }
  }
  const std::vector<Slot> slots = layout.Slots(rows, margin, context.RandomAt(1));
  TEXSYNTH_RETURN_IF_ERROR(Lay(slots, &Patcher::ChooseCover, context));
  if (!plan_.uses_evenly) return absl::OkStatus();
  TEXSYNTH_ASSIGN_OR_RETURN(const double error,
                            SeamError(task_, AsMapping(), plan_.patch, context));
  const double share = std::clamp(1.0 * plan_.patch / kFullUsagePatch, kLeastUsageShare, 1.0);
  // Pixel art is not blended, so its seams weigh as much as those of larger patches.
  const double side =
      std::max<double>(plan_.patch, task_.sample.discrete ? share * kFullUsagePatch : 0);
  usage_weight_ = share * share * kUsageWeight * error / side;
  if (guide_.has_plan()) usage_weight_ *= kGuidedUsageShare;
  return absl::OkStatus();
}

absl::Status Patcher::RefineSeams(const Context& context) {
  TEXSYNTH_ASSIGN_OR_RETURN(std::vector<cv::Point> worst,
                            FindWorstSeams(task_, AsMapping(), kRefinedShare,
                                           Scaled(plan_.patch, kRefinementSpacing), context));
  // As many overused parts of the sample get a search as well.
  const int extra = usage_weight_ > 0 && refinements_ == 0 ? static_cast<int>(worst.size()) : 0;
  std::ranges::copy(usage_.WorstSpots(extra, plan_.patch), std::back_inserter(worst));
  std::vector<Slot> slots;
  Random random = context.RandomAt(0);
  for (const cv::Point centre : worst) {
    const int side = random.Between(Scaled(plan_.patch, kSmallestRefinement),
                                    Scaled(plan_.patch, kLargestRefinement));
    slots.push_back({WindowAround(centre, std::max(side, 1))});
  }
  if (refinements_++ > 0) usage_weight_ *= kUsageDecay;
  return Lay(slots, &Patcher::ChooseRefinement, context);
}

absl::Status Patcher::ExpandPatches(const Context& context) {
  TEXSYNTH_ASSIGN_OR_RETURN(const std::vector<cv::Point> worst,
                            FindWorstSeams(task_, AsMapping(), kExpandedShare,
                                           Scaled(plan_.patch, kExpansionSpacing), context));
  const int side = Scaled(plan_.patch, kExpansionSide);
  std::vector<Slot> slots;
  // The source pixel at the middle of each slot, by piece: a second slot near it would add nothing.
  std::map<std::pair<int, int>, std::vector<cv::Point>> tried;
  for (const cv::Point centre : worst) {
    for (const cv::Point way : {cv::Point(-1, -1), {1, 1}, {1, -1}, {-1, 1}}) {
      const cv::Point probe =
          centre + cv::Point(plan_.joints() == Orientation::kVertical ? 0 : way.x,
                             plan_.joints() == Orientation::kHorizontal ? 0 : way.y) *
                       (plan_.patch / 4);
      cv::Point at = probe;
      if (!task_.canvas.Locate(at)) continue;
      const int region = RegionOf(PositionOf(sources()(at)));
      const cv::Point shift = PositionOf(sources()(at)) - probe;
      std::vector<cv::Point>& earlier =
          tried[{Wrap(shift.x, sources().cols), Wrap(shift.y, sources().rows)}];
      const auto near = [&](cv::Point other) {
        return cv::norm(other - centre - shift) < side * 0.4;
      };
      if (region < 0 || std::ranges::any_of(earlier, near)) continue;
      const cv::Rect window = WindowAround(centre, side) & (task_.sample.regions[region] - shift);
      if (!window.contains(centre) || !shortlister_.Usable(window + shift)) continue;
      earlier.push_back(centre + shift);
      slots.push_back({window, window.tl() + shift, region});
    }
  }
  return Lay(slots, &Patcher::ChooseExpansion, context);
}

Rows Patcher::FinalRows() const {
  if (plan_.orientation == Orientation::kNone) return {};
  const int length = plan_.orientation == Orientation::kVertical ? sources().cols : sources().rows;
  // Rows that only cover a hole are of no use to another result.
  const bool covers = rows_.back().end - rows_.front().start >= length;
  return {covers ? rows_ : std::vector<cv::Range>(),
          guide_.has_plan() ? guide_.ProfileOf(task_.sample, sources()) : std::vector<float>()};
}

Mapping Patcher::AsMapping() const {
  Mapping mapping = task_.MappingOf(sources());
  mapping.joints = plan_.joints();
  return mapping;
}

cv::Rect Patcher::WindowAround(cv::Point centre, int side) const {
  const cv::Rect window = SlotAround(centre, side, task_.canvas).window;
  if (!plan_.rows_are_planks) return window;
  return SpanningRow(window, centre, rows_, task_.canvas, plan_.joints() == Orientation::kVertical);
}

int Patcher::RegionOf(cv::Point position) const {
  for (const int region : regions_) {
    if (task_.sample.regions[region].contains(position)) return region;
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
    if (plan_.uses_evenly) {
      for (int i = 0; i < count; ++i) {
        if (moves[i]) usage_.Recount(sources(), batch[i].window);
      }
      usage_.Update();
    }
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
  preference.FavourCoherence();
  std::vector<Candidate> candidates = FindCandidates(slot, window, preference, context);
  preference.Veto(candidates, true);
  if (candidates.empty()) {
    const int region = RegionsFor(preference, context.RandomAt(0)).front();
    candidates = {{.corner = anchors_[region], .region = region}};
  }
  const int band = overlap_ * 5 / 4;
  const cv::Point corner =
      Best(candidates, Trial(slot.window, band), preference, slot.window.size(), context);
  return Move{corner, Exact(slot.window, band).Cut(corner).inside | ~window.known};
}

std::optional<Patcher::Move> Patcher::ChooseRefinement(const Slot& slot,
                                                       const Context& context) const {
  const Preference preference = PreferenceFor(slot.window);
  std::vector<Candidate> candidates =
      FindCandidates(slot, work_.Read(slot.window), preference, context);
  preference.Veto(candidates, false);
  if (candidates.empty()) return std::nullopt;
  const Overlay trial = Trial(slot.window, RefiningBand(slot.window));
  const cv::Point corner = Best(candidates, trial, preference, slot.window.size(), context);
  return LikelyImproves(trial, corner) ? CutIfBetter(slot.window, corner, preference)
                                       : std::nullopt;
}

std::optional<Patcher::Move> Patcher::ChooseExpansion(const Slot& slot,
                                                      const Context& /*context*/) const {
  if (!LikelyImproves(Trial(slot.window, RefiningBand(slot.window)), *slot.corner))
    return std::nullopt;
  const Preference preference = PreferenceFor(slot.window);
  std::vector<Candidate> candidates = {{.corner = *slot.corner, .region = slot.region}};
  preference.Veto(candidates, false);
  if (candidates.empty()) return std::nullopt;
  return CutIfBetter(slot.window, *slot.corner, preference);
}

Preference Patcher::PreferenceFor(cv::Rect window) const {
  Preference preference(statistics_, sources(), task_.canvas, window, plan_.patch,
                        surroundings_ ? &*surroundings_ : nullptr);
  preference.KeepInStep(plan_.phases, guide_);
  if (plan_.avoids_clones) preference.AvoidClones();
  // Skip the repeat penalty for variants: few patches match the locked border.
  if (plan_.uses_evenly && task_.start.empty() && (plan_.rows_are_planks || guide_.has_plan()))
    preference.AvoidStutter(plan_.orientation, Scaled(plan_.patch, kStutterReach));
  if (plan_.uses_evenly && !task_.start.empty()) preference.DifferWithin(task_.start, noise_);
  preference.BarLargePieces(sources(), Scaled(plan_.patch * plan_.patch, kLargestPiece),
                            plan_.period);
  return preference;
}

// A new texture searches one region at random and one that a neighbour shows, since searching all
// would take that many times as long. A repair or a line guide may need any of them.
std::vector<int> Patcher::RegionsFor(const Preference& preference, Random random) const {
  if (!plan_.uses_evenly || guide_.has_plan()) return regions_;
  std::vector<int> chosen = {regions_[random.Below(static_cast<int>(regions_.size()))]};
  for (const cv::Point corner : preference.coherent_corners()) {
    const int region = RegionOf(corner);
    if (region != chosen[0] && region >= 0) return {chosen[0], region};
  }
  return chosen;
}

std::vector<Candidate> Patcher::FindCandidates(const Slot& slot, const Patchwork::Window& window,
                                               const Preference& preference,
                                               const Context& context) const {
  const int count = cv::countNonZero(window.known) > 0 ? kCandidates : 1;
  const auto random = [&](int key) {
    return context.RandomAt(4 + key, slot.window.x, slot.window.y);
  };
  std::vector<Candidate> candidates;
  for (const int region : RegionsFor(preference, random(-5))) {
    const std::vector<Candidate> found =
        shortlister_.Find({window.features, window.known, region, preference,
                           kNegligible * statistics_.typical_error, count},
                          random(region));
    candidates.insert(candidates.end(), found.begin(), found.end());
  }
  return candidates;
}

cv::Point Patcher::Best(const std::vector<Candidate>& candidates, const Overlay& trial,
                        const Preference& preference, cv::Size size, const Context& context) const {
  const double cut_length = 2.0 * (size.width + size.height) / TrialStride(plan_.patch);
  // A cut finds the best path, so its errors are about a tenth of the typical one.
  const double negligible = kNegligible * statistics_.typical_error * cut_length / 10;
  std::vector<double> scores(candidates.size());
  const auto score = [&](int i) {
    const Candidate& one = candidates[i];
    scores[i] = (static_cast<double>(trial.CostWith(one.corner)) + negligible) *
                std::sqrt(one.misfit) * preference.Factor(one.region, one.corner);
  };
  context.ParallelFor(static_cast<int>(scores.size()), score).IgnoreError();  // Lay reports it.
  return candidates[std::ranges::min_element(scores) - scores.begin()].corner;
}

bool Patcher::LikelyImproves(Overlay trial, cv::Point corner) const {
  if (usage_weight_ > 0) trial.WeighUsage(usage_, usage_weight_);
  return static_cast<double>(trial.CostWith(corner)) <
         kWorthCutting * static_cast<double>(trial.present_cost());
}

std::optional<Patcher::Move> Patcher::CutIfBetter(cv::Rect window, cv::Point corner,
                                                  const Preference& preference) const {
  Overlay exact = Exact(window, RefiningBand(window));
  if (usage_weight_ > 0) exact.WeighUsage(usage_, usage_weight_);
  LoopCut cut = exact.Cut(corner);
  const double limit =
      static_cast<double>(exact.present_cost()) / preference.FactorOverPresent(corner);
  if (static_cast<double>(cut.cost) >= limit) return std::nullopt;
  return Move{corner, std::move(cut.inside)};
}

Overlay Patcher::Trial(cv::Rect window, int band) const {
  return {task_, sources(), window, band, TrialStride(plan_.patch), plan_.joints()};
}

Overlay Patcher::Exact(cv::Rect window, int band) const {
  return {task_, sources(), window, band, plan_.patch > kFinelyCutPatch ? 2 : 1, plan_.joints()};
}

}  // namespace texsynth
