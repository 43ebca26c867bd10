#include "engine/patches/preference.h"

#include <algorithm>
#include <array>
#include <opencv2/core.hpp>

#include "engine/image/geometry.h"
#include "engine/image/prefetch.h"

namespace texsynth {
namespace {

// Penalties are logarithms of factors on the error. Higher ones use the sample more evenly, and
// accept worse seams for it. They are per mean use of a block near the slot, and per unit of drift
// from the sample's statistics.
constexpr float kUsagePenalty = 0.2F;
constexpr float kDriftPenalty = 2;
// Bounds their sum, so that no preference outweighs a broken line.
constexpr double kMostPenalty = 1.5;
// How much more a use beside the slot counts than a distant one.
constexpr float kNearWeight = 2;
// Refinement aims at better seams. So it applies only this share of the penalties, and removing a
// repeated landmark scales a patch's cost by no less than the factor below.
constexpr double kRefiningShare = 0.4;
constexpr double kLeastRepeatFactor = 0.7;
// A patch's error doubles when the square of its landmark repeats reaches the first value, and
// grows by no more than the second.
constexpr double kDoublingRepeats = 200;
constexpr double kMostRepeatFactor = 10;
constexpr double kCloneWeight = 4;

// Lower gives larger pieces: fewer seams, and more of the sample repeated in one piece.
constexpr double kCoherenceFactor = 0.25;
constexpr double kStutterFactor = 3;
constexpr double kBarredFactor = 100;
// The most that noise multiplies a variant's error by. Higher makes variants differ more.
constexpr double kVariantNoise = 4;
// The factors grow by these amounts per unit of Surroundings::Mismatch, and per squared cycle that
// a patch is out of step.
constexpr double kHolePenalty = 4;
constexpr double kSlipPenalty = 40;
// The linear and quadratic terms of the penalty for a mismatch with the planned lines.
constexpr float kMismatchPenalty = 4;
constexpr float kSquaredMismatchPenalty = 60;
// Lines that are no farther than this from the planned ones look unbroken.
constexpr float kUnseen = 0.06F;

// Approximates exp(penalty) without libm, which rounds differently between processors.
double FactorOf(double penalty) {
  const double root = 1 + std::min(std::abs(penalty), kMostPenalty) / 2;
  return penalty > 0 ? root * root : 1 / (root * root);
}

// One small landmark counts in full, however large the patch around it.
double FactorOfRepeats(double repeats) {
  return std::min(1 + repeats * repeats / kDoublingRepeats, kMostRepeatFactor);
}

template <typename Value>
cv::Mat1d Integral(cv::Size size, const Value& value) {
  cv::Mat1d sums(size + cv::Size(1, 1), 0.0);
  for (int y = 0; y < size.height; ++y) {
    double row = 0;
    for (int x = 0; x < size.width; ++x) {
      row += value(cv::Point(x, y));
      sums(y + 1, x + 1) = sums(y, x + 1) + row;
    }
  }
  return sums;
}

// The rim of a patch is mostly cut away.
cv::Rect WithoutRim(cv::Rect patch) {
  const cv::Size rim = patch.size() / 10;
  return {patch.tl() + cv::Point(rim), patch.size() - rim * 2};
}

// The corners of the patches that are coherent with the pieces in `window` of `sources`.
std::vector<cv::Point> CoherentCorners(const SourceMap& sources, const Canvas& canvas,
                                       cv::Rect window) {
  constexpr int kProbes = 7;
  std::vector<cv::Point> corners;
  for (int i = 0; i < kProbes * kProbes; ++i) {
    const cv::Point offset(i % kProbes * (window.width - 1) / (kProbes - 1),
                           i / kProbes * (window.height - 1) / (kProbes - 1));
    cv::Point at = window.tl() + offset;
    if (!canvas.Locate(at) || sources(at) == kNoSource) continue;
    const cv::Point corner = PositionOf(sources(at)) - offset;
    if (std::ranges::count(corners, corner) == 0) corners.push_back(corner);
  }
  return corners;
}

bool AnyContains(const std::vector<cv::Rect>& rects, cv::Point point) {
  return std::ranges::any_of(rects, [&](cv::Rect rect) { return rect.contains(point); });
}

}  // namespace

Preference::Preference(const BlockStatistics& statistics, const SourceMap& sources,
                       const Canvas& canvas, cv::Rect window, int patch,
                       const Surroundings* surroundings)
    : block_(statistics.block),
      slack_(patch / 24),
      canvas_(canvas),
      window_(window),
      pieces_(CoherentCorners(sources, canvas, window)),
      hole_(surroundings) {
  const int reach = 3 * patch;
  const int reach_x = canvas.wrap_x ? std::min(reach, canvas.size.width / 2) : reach;
  const int reach_y = canvas.wrap_y ? std::min(reach, canvas.size.height / 2) : reach;
  const cv::Point centre = (window.tl() + window.br()) / 2;
  surroundings_ = {centre.x - reach_x, centre.y - reach_y, 2 * reach_x, 2 * reach_y};
  const cv::Rect replaced = WithoutRim(window);
  const float per_square = 2.F / (1.F * reach * reach);
  const float per_pixel = 1.F / static_cast<float>(block_);
  cv::Mat1f uses(statistics.deviations.size(), 0.F);
  std::vector<cv::Point> present;
  // Probing every other block, as on a chessboard, is enough to find any landmark.
  std::vector<std::pair<cv::Point, const Source*>> probes;
  probes.reserve(static_cast<size_t>(reach_x / block_ + 1) * (2 * reach_y / block_ + 1));
  for (int y = -reach_y, row = 0; y < reach_y; y += block_, ++row) {
    for (int x = -reach_x + row % 2 * block_; x < reach_x; x += 2 * block_) {
      if (cv::Point at = centre + cv::Point(x, y); canvas.Locate(at))
        Prefetch(probes.emplace_back(cv::Point(x, y), &sources(at)).second);
    }
  }
  for (const auto& [offset, shown] : probes) {
    if (*shown == kNoSource) continue;
    const auto [x, y] = offset;
    const cv::Point source = PositionOf(*shown);
    const cv::Point block(static_cast<int>(source.x * per_pixel),
                          static_cast<int>(source.y * per_pixel));
    if (replaced.contains(centre + offset)) {
      present.push_back(block);
    } else {
      const float nearness = std::max(0.F, 1 - (1.F * x * x + 1.F * y * y) * per_square);
      uses(block) += 2 * (1 + kNearWeight * nearness);
    }
  }

  // Bland patches fit anywhere, and would crowd out the rest. So patches that would add to the
  // drift from the sample's statistics are penalized, and those that would undo it are favoured.
  float total = 0;
  BlockStatistics::Deviation drift;
  for (int i = 0; i < uses.size().area(); ++i) {
    total += uses[0][i];
    drift += statistics.deviations[0][i] * uses[0][i];
  }
  const float mean_use = std::max(1.F, total / static_cast<float>(statistics.usable_blocks));
  drift *= hole_ != nullptr
               ? 0
               : kDriftPenalty / (mean_use * static_cast<float>(statistics.usable_blocks));
  const auto penalty = [&](cv::Point block) {
    return kUsagePenalty * (uses(block) / mean_use - 1) + drift.dot(statistics.deviations(block));
  };
  const auto repeats = [&](cv::Point block) { return uses(block) * statistics.landmarks(block); };
  penalties_ = Integral(uses.size(), penalty);
  repeats_ = Integral(uses.size(), repeats);
  for (const cv::Point block : present) {
    present_penalty_ += penalty(block) / static_cast<double>(present.size());
    present_repeats_ += 2 * repeats(block);
  }
}

cv::Rect Preference::BlocksUnder(cv::Rect patch) const {
  return {cv::Point(patch.x / block_, patch.y / block_),
          cv::Point((patch.br().x - 1) / block_ + 1, (patch.br().y - 1) / block_ + 1)};
}

double Preference::UsagePenalty(cv::Point corner) const {
  const cv::Rect blocks = BlocksUnder(WithoutRim({corner, window_.size()}));
  return SumOver(penalties_, blocks) / blocks.area();
}

double Preference::LandmarkRepeats(cv::Point corner) const {
  return SumOver(repeats_, BlocksUnder({corner, window_.size()}));
}

double Preference::HoleFactor(cv::Point corner) const {
  return hole_ != nullptr ? 1 + kHolePenalty * hole_->Mismatch(window_, corner) : 1;
}

void Preference::AvoidClones() {
  repeats_ *= kCloneWeight;
  present_repeats_ *= kCloneWeight;
}

void Preference::AvoidStutter(Orientation lines, int reach) {
  const cv::Point along = lines == Orientation::kHorizontal ? cv::Point(1, 0) : cv::Point(0, 1);
  for (const cv::Point corner : pieces_) {
    for (const int side : {-1, 1}) {
      stuttering_.push_back(SquareAround(corner + along * (side * (2 * slack_ + 1)), slack_) |
                            SquareAround(corner + along * (side * reach), slack_));
    }
  }
}

void Preference::KeepInStep(const Phases& phases, const LineGuide& guide) {
  if (!phases.frequencies.empty() && !guide.has_plan()) phases_ = &phases;
  guide_ = &guide;
  mismatches_ = guide.Mismatches(window_);
  if (mismatches_.empty()) return;
  const float least = std::ranges::min(mismatches_);
  for (const float mismatch : mismatches_) {
    const float extra = mismatch - least;
    line_factors_.push_back(1 + extra * (kMismatchPenalty + kSquaredMismatchPenalty * extra));
  }
}

cv::Vec2d Preference::Slip(int region, cv::Point corner) const {
  if (phases_ == nullptr) return {};
  const cv::Vec2d half(window_.width / 2.0, window_.height / 2.0);
  return phases_->Slip(region, cv::Vec2d(corner.x, corner.y) + half,
                       cv::Vec2d(window_.x, window_.y) + half);
}

cv::Point Preference::OntoLines(int region, cv::Point corner) const {
  if (phases_ != nullptr) {
    const cv::Vec2d shift = phases_->ShiftFor(Slip(region, corner));
    // Hand-laid lines stray from their mean period, and the search has matched the real ones.
    if (cv::norm(shift) <= slack_ / 2.0) return corner;
    return corner - cv::Point(cvRound(shift[0]), cvRound(shift[1]));
  }
  if (mismatches_.empty()) return corner;
  const auto [first, end] = guide_->IndicesOf(region);
  const auto best = std::min_element(mismatches_.begin() + first, mismatches_.begin() + end);
  const int index = guide_->IndexOf(region, corner);
  if (mismatches_[index] <= *best + kUnseen) return corner;
  return corner + guide_->across() * static_cast<int>(best - mismatches_.begin() - index);
}

std::vector<cv::Point> Preference::LatticeCorners(int region, cv::Rect corners, int most,
                                                  Random random) const {
  const cv::Point middle = (corners.tl() + corners.br()) / 2;
  const cv::Vec2d origin = cv::Vec2d(middle.x, middle.y) - phases_->ShiftFor(Slip(region, middle));
  const std::array<cv::Vec2d, 2> steps = {phases_->ShiftFor({1, 0}), phases_->ShiftFor({0, 1})};
  cv::Vec2i reach;
  for (int i = 0; i < 2; ++i) {
    const cv::Vec2d& frequency = phases_->frequencies[i].in_sample;
    reach[i] =
        cvCeil((std::abs(frequency[0]) * corners.width + std::abs(frequency[1]) * corners.height) /
               2) +
        1;
  }
  std::vector<cv::Point> found;
  const auto add = [&](int i, int j) {
    const cv::Vec2d at = origin + steps[0] * i + steps[1] * j;
    if (const cv::Point corner(cvRound(at[0]), cvRound(at[1])); corners.contains(corner))
      found.push_back(corner);
  };
  if ((2 * reach[0] + 1) * (2 * reach[1] + 1) <= 2 * most) {
    for (int j = -reach[1]; j <= reach[1]; ++j) {
      for (int i = -reach[0]; i <= reach[0]; ++i) add(i, j);
    }
    return found;
  }
  std::ranges::copy_if(pieces_, std::back_inserter(found),
                       [&](cv::Point corner) { return corners.contains(corner); });
  for (int tries = 0; tries < 4 * most && std::ssize(found) < most; ++tries) {
    const int i = random.Between(-reach[0], reach[0]);
    add(i, random.Between(-reach[1], reach[1]));
  }
  return found;
}

void Preference::Veto(std::vector<Candidate>& candidates, bool needed) const {
  const auto barred = [&](const Candidate& one) { return AnyContains(barred_, one.corner); };
  if (!needed || !std::ranges::all_of(candidates, barred)) std::erase_if(candidates, barred);
  if (mismatches_.empty() || candidates.empty()) return;
  const auto mismatch = [&](const Candidate& one) {
    return mismatches_[guide_->IndexOf(one.region, one.corner)];
  };
  const float limit = kUnseen + (needed ? mismatch(std::ranges::min(candidates, {}, mismatch)) : 0);
  std::erase_if(candidates, [&](const Candidate& one) { return mismatch(one) > limit; });
}

void Preference::FavourCoherence() {
  for (const cv::Point corner : pieces_) {
    coherent_.push_back(SquareAround(corner, slack_));
  }
}

void Preference::DifferWithin(const SourceMap& start, Random random) {
  noise_ = random;
  for (const cv::Point corner : CoherentCorners(start, canvas_, window_)) {
    barred_.push_back(SquareAround(corner, slack_));
  }
}

void Preference::BarLargePieces(const SourceMap& sources, int area, cv::Size period) {
  const auto folded = [&](cv::Point corner) {
    return cv::Point(period.width > 0 ? Wrap(corner.x, period.width) : corner.x,
                     period.height > 0 ? Wrap(corner.y, period.height) : corner.y);
  };
  std::vector<cv::Point> pieces = pieces_;
  std::ranges::transform(pieces, pieces.begin(), folded);
  std::vector<int> areas(pieces.size() + 1);  // The last is that of all others.
  const int step = 3 * block_;
  for (int y = surroundings_.y; y < surroundings_.br().y; y += step) {
    for (int x = surroundings_.x; x < surroundings_.br().x; x += step) {
      cv::Point at(x, y);
      if (!canvas_.Locate(at) || sources(at) == kNoSource) continue;
      const cv::Point corner = PositionOf(sources(at)) - (cv::Point(x, y) - window_.tl());
      areas[std::ranges::find(pieces, folded(corner)) - pieces.begin()] += step * step;
    }
  }
  for (size_t i = 0; i < pieces.size(); ++i) {
    if (areas[i] <= area) continue;
    for (const int y : {0, period.height}) {
      for (const int x : {0, period.width})
        barred_.push_back(SquareAround(pieces[i] + cv::Point(x, y), slack_));
    }
  }
}

double Preference::Factor(int region, cv::Point corner) const {
  const double piece = AnyContains(barred_, corner)       ? kBarredFactor
                       : AnyContains(coherent_, corner)   ? kCoherenceFactor
                       : AnyContains(stuttering_, corner) ? kStutterFactor
                                                          : 1;
  const cv::Point shift = (corner - window_.tl()) / (4 * slack_ + 4);
  const double noise = noise_ ? noise_->Fork(shift.x).Fork(shift.y).Unit() : 0;
  const cv::Vec2d slip = Slip(region, corner);
  return FactorOf(UsagePenalty(corner)) * FactorOfRepeats(LandmarkRepeats(corner)) *
         (1 + kSlipPenalty * slip.dot(slip)) * LineFactor(region, corner) * piece *
         HoleFactor(corner) * (1 + (kVariantNoise - 1) * noise);
}

double Preference::FactorOverPresent(cv::Point corner) const {
  const double repeats =
      FactorOfRepeats(LandmarkRepeats(corner)) / FactorOfRepeats(present_repeats_);
  return FactorOf(kRefiningShare * (UsagePenalty(corner) - present_penalty_)) *
         std::max(kLeastRepeatFactor, repeats);
}

}  // namespace texsynth
