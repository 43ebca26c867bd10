#include "engine/patches/preference.h"

#include <algorithm>

#include "engine/image/geometry.h"

namespace texsynth {
namespace {

// Charges are logarithms of factors on the error, for each cell of a patch: per mean use of the
// sample, and per unit of drift that the cell would add to.
constexpr float kWearCharge = 0.2F;
constexpr float kDriftCharge = 4;
constexpr double kMostCharge = 1;
// How much more a use beside the slot counts than a distant one.
constexpr float kNearWeight = 2;
// Mending is about cuts, so charges count for less in it.
constexpr double kMendingShare = 0.4;

// Lines that are no farther than this from the planned ones look unbroken.
constexpr float kUnseen = 0.06F;

// Near exp(charge), in arithmetic that rounds alike everywhere. Bounded, so that no preference
// outweighs a broken line.
double FactorOf(double charge) {
  const double root = 1 + std::min(std::abs(charge), kMostCharge) / 2;
  return charge > 0 ? root * root : 1 / (root * root);
}

// One small landmark counts in full, however large the patch around it.
double FactorOfStamps(double stamps) { return 1 + std::min(stamps * stamps / 200, 9.0); }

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

// The corners of the patches that those in `window` of `sources` would go on as.
std::vector<cv::Point> Continuations(const SourceMap& sources, const Canvas& canvas,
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
                       const Canvas& canvas, cv::Rect window, int patch)
    : cell_(statistics.cell),
      slack_(patch / 24),
      canvas_(canvas),
      window_(window),
      pieces_(Continuations(sources, canvas, window)) {
  const int reach = 3 * patch;
  const int reach_x = canvas.wrap_x ? std::min(reach, canvas.size.width / 2) : reach;
  const int reach_y = canvas.wrap_y ? std::min(reach, canvas.size.height / 2) : reach;
  const cv::Point centre = (window.tl() + window.br()) / 2;
  surroundings_ = {centre.x - reach_x, centre.y - reach_y, 2 * reach_x, 2 * reach_y};
  const cv::Rect replaced = WithoutRim(window);
  const float per_square = 2.F / (1.F * reach * reach);
  const float per_pixel = 1.F / static_cast<float>(cell_);
  cv::Mat1f uses(statistics.traits.size(), 0.F);
  std::vector<cv::Point> present;
  // Every other cell, as on a chessboard, is enough to meet anything that catches the eye.
  for (int y = -reach_y, row = 0; y < reach_y; y += cell_, ++row) {
    for (int x = -reach_x + row % 2 * cell_; x < reach_x; x += 2 * cell_) {
      cv::Point at = centre + cv::Point(x, y);
      const bool inside = replaced.contains(at);
      if (!canvas.Locate(at) || sources(at) == kNoSource) continue;
      const cv::Point source = PositionOf(sources(at));
      const cv::Point cell(static_cast<int>(source.x * per_pixel),
                           static_cast<int>(source.y * per_pixel));
      if (inside) {
        present.push_back(cell);
      } else {
        const float nearness = std::max(0.F, 1 - (1.F * x * x + 1.F * y * y) * per_square);
        uses(cell) += 2 * (1 + kNearWeight * nearness);
      }
    }
  }

  // Bland patches fit anywhere, and would crowd out the rest: those that would add to the drift
  // from the sample's traits are charged, and those that would undo it are favoured.
  float total = 0;
  BlockStatistics::Traits drift;
  for (int i = 0; i < uses.size().area(); ++i) {
    total += uses[0][i];
    drift += statistics.traits[0][i] * uses[0][i];
  }
  const float mean_use = std::max(1.F, total / static_cast<float>(statistics.usable_cells));
  drift *= kDriftCharge / (mean_use * static_cast<float>(statistics.usable_cells));
  const auto charge = [&](cv::Point cell) {
    return kWearCharge * (uses(cell) / mean_use - 1) + drift.dot(statistics.traits(cell));
  };
  const auto stamps = [&](cv::Point cell) { return uses(cell) * statistics.landmarks(cell); };
  charges_ = Integral(uses.size(), charge);
  stamps_ = Integral(uses.size(), stamps);
  for (const cv::Point cell : present) {
    present_charge_ += charge(cell) / static_cast<double>(present.size());
    present_stamps_ += 2 * stamps(cell);
  }
}

cv::Rect Preference::Cells(cv::Rect patch) const {
  return {cv::Point(patch.x / cell_, patch.y / cell_),
          cv::Point((patch.br().x - 1) / cell_ + 1, (patch.br().y - 1) / cell_ + 1)};
}

double Preference::Charge(cv::Point corner) const {
  const cv::Rect cells = Cells(WithoutRim({corner, window_.size()}));
  return SumOver(charges_, cells) / cells.area();
}

double Preference::Stamps(cv::Point corner) const {
  return SumOver(stamps_, Cells({corner, window_.size()}));
}

void Preference::KeepInStep(const std::vector<Frequency>& frequencies, const LineGuide& guide) {
  frequencies_ = frequencies;
  guide_ = &guide;
  mismatches_ = guide.Mismatches(window_);
  if (mismatches_.empty()) return;
  const float least = std::ranges::min(mismatches_);
  for (const float mismatch : mismatches_) {
    line_factors_.push_back(1 + (mismatch - least) * (4 + 60 * (mismatch - least)));
  }
}

cv::Point Preference::OntoLines(cv::Point corner) const {
  if (mismatches_.empty()) return corner;
  const auto best = std::ranges::min_element(mismatches_);
  if (mismatches_[guide_->Across(corner)] <= *best + kUnseen) return corner;
  const cv::Point axis(guide_->Across({1, 0}), guide_->Across({0, 1}));
  return corner + axis * static_cast<int>(best - mismatches_.begin() - guide_->Across(corner));
}

void Preference::Veto(std::vector<Candidate>& candidates, bool needed) const {
  const auto barred = [&](const Candidate& one) { return AnyContains(barred_, one.corner); };
  if (!needed || !std::ranges::all_of(candidates, barred)) std::erase_if(candidates, barred);
  if (mismatches_.empty() || candidates.empty()) return;
  const auto mismatch = [&](const Candidate& one) {
    return mismatches_[guide_->Across(one.corner)];
  };
  const float limit = kUnseen + (needed ? mismatch(std::ranges::min(candidates, {}, mismatch)) : 0);
  std::erase_if(candidates, [&](const Candidate& one) { return mismatch(one) > limit; });
}

void Preference::FavourGoingOn() {
  for (const cv::Point corner : pieces_) {
    continuations_.push_back(SquareAround(corner, slack_));
  }
}

void Preference::DifferWithin(const SourceMap& start, Random random) {
  chance_ = random;
  for (const cv::Point corner : Continuations(start, canvas_, window_)) {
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
  const int step = 3 * cell_;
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

double Preference::StepFactor(cv::Point corner) const {
  double factor = 1;
  const cv::Vec2d half(window_.width / 2.0, window_.height / 2.0);
  for (const Frequency& frequency : frequencies_) {
    const double phase = frequency.in_sample.dot(cv::Vec2d(corner.x, corner.y) + half) -
                         frequency.on_canvas.dot(cv::Vec2d(window_.x, window_.y) + half);
    const double slip = phase - cvRound(phase);
    factor *= 1 + 40 * slip * slip;
  }
  return factor * LineFactor(corner);
}

double Preference::Factor(cv::Point corner) const {
  const double piece = AnyContains(barred_, corner)          ? 100
                       : AnyContains(continuations_, corner) ? 0.4
                                                             : 1;
  const cv::Point shift = (corner - window_.tl()) / (4 * slack_ + 4);
  const double luck = chance_ ? chance_->Fork(shift.x).Fork(shift.y).Unit() : 0;
  return FactorOf(Charge(corner)) * FactorOfStamps(Stamps(corner)) * StepFactor(corner) * piece *
         (1 + 3 * luck);
}

double Preference::FactorOverPresent(cv::Point corner) const {
  return FactorOf(kMendingShare * (Charge(corner) - present_charge_)) *
         std::max(0.7, FactorOfStamps(Stamps(corner)) / FactorOfStamps(present_stamps_));
}

}  // namespace texsynth
