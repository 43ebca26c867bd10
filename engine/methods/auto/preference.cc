#include "engine/methods/auto/preference.h"

#include <algorithm>

#include "engine/methods/auto/tune.h"

namespace texsynth {
namespace {

// Near exp(charge), in arithmetic that rounds alike everywhere. Bounded, so that no preference
// outweighs a broken line.
double FactorOf(double charge) {
  const double root = 1 + std::min(std::abs(charge), TUNE(CAP, 1.0)) / 2;
  return charge > 0 ? root * root : 1 / (root * root);
}

// The rim of a patch is mostly cut away.
cv::Rect WithoutRim(cv::Rect patch) {
  const cv::Size rim = patch.size() / 10;
  return {patch.tl() + cv::Point(rim), patch.size() - rim * 2};
}

}  // namespace

Preference::Preference(const Survey& survey, const SourceMap& sources, const Canvas& canvas,
                       cv::Rect window, int reach)
    : cell_(survey.cell), window_(window) {
  const int reach_x = canvas.wrap_x ? std::min(reach, canvas.size.width / 2) : reach;
  const int reach_y = canvas.wrap_y ? std::min(reach, canvas.size.height / 2) : reach;
  const cv::Point centre = (window.tl() + window.br()) / 2;
  const cv::Rect replaced = WithoutRim(window);
  const float per_square = 2.F / (1.F * reach * reach);
  const float per_pixel = 1.F / static_cast<float>(cell_);
  cv::Mat1f uses(survey.traits.size(), 0.F);
  std::vector<cv::Point> present;
  for (int y = -reach_y; y < reach_y; y += cell_) {
    for (int x = -reach_x; x < reach_x; x += cell_) {
      cv::Point at = centre + cv::Point(x, y);
      const bool inside = replaced.contains(at);
      if (!canvas.Locate(at) || sources(at) == kNoSource) continue;
      const cv::Point source = PositionOf(sources(at));
      const cv::Point cell(static_cast<int>(source.x * per_pixel),
                           static_cast<int>(source.y * per_pixel));
      if (inside) {
        present.push_back(cell);
      } else {
        uses(cell) +=
            1 + TUNE(NEAR, 2) * std::max(0.F, 1 - (1.F * x * x + 1.F * y * y) * per_square);
      }
    }
  }

  // Bland patches fit anywhere, and would crowd out the rest: those that would add to the drift
  // from the sample's traits are charged, and those that would undo it are favoured.
  float total = 0;
  Survey::Traits drift;
  for (int i = 0; i < uses.size().area(); ++i) {
    total += uses[0][i];
    drift += survey.traits[0][i] * uses[0][i];
  }
  const float mean_use = std::max(1.F, total / static_cast<float>(survey.usable_cells));
  drift *= TUNE(DRIFT, 4) / (mean_use * static_cast<float>(survey.usable_cells));
  const auto charge = [&](cv::Point cell) {
    return TUNE(WEAR, 0.2) * (uses(cell) / mean_use - 1) +
           TUNE(STAMP, 0.6) * uses(cell) * survey.landmarks(cell) + drift.dot(survey.traits(cell));
  };
  charges_ = cv::Mat1d(uses.size() + cv::Size(1, 1), 0.0);
  for (int y = 0; y < uses.rows; ++y) {
    double row = 0;
    for (int x = 0; x < uses.cols; ++x) {
      row += charge({x, y});
      charges_(y + 1, x + 1) = charges_(y, x + 1) + row;
    }
  }
  for (const cv::Point cell : present)
    present_charge_ += charge(cell) / static_cast<double>(present.size());
}

double Preference::Charge(cv::Point corner) const {
  const cv::Rect patch = WithoutRim({corner, window_.size()});
  const cv::Point from(patch.x / cell_, patch.y / cell_);
  const cv::Point to((patch.br().x - 1) / cell_ + 1, (patch.br().y - 1) / cell_ + 1);
  return (charges_(to) - charges_(from.y, to.x) - charges_(to.y, from.x) + charges_(from)) /
         cv::Rect(from, to).area();
}

void Preference::KeepInStep(const std::vector<Wave>& waves, const LineGuide& guide) {
  waves_ = waves;
  guide_ = &guide;
  mismatches_ = guide.Mismatches(window_);
  if (mismatches_.empty()) return;
  const float least = std::ranges::min(mismatches_);
  for (const float mismatch : mismatches_) {
    line_factors_.push_back(1 + (mismatch - least) * (4 + 60 * (mismatch - least)));
  }
}

void Preference::Veto(std::vector<Candidate>& candidates, bool needed) const {
  if (mismatches_.empty() || candidates.empty()) return;
  constexpr float kUnseen = 0.06F;
  const auto mismatch = [&](const Candidate& one) {
    return mismatches_[guide_->Across(one.corner)];
  };
  const float limit = kUnseen + (needed ? mismatch(std::ranges::min(candidates, {}, mismatch)) : 0);
  std::erase_if(candidates, [&](const Candidate& one) { return mismatch(one) > limit; });
}

void Preference::FavourGoingOn(const SourceMap& window, int slack) {
  constexpr int kProbes = 5;
  for (int i = 0; i < kProbes * kProbes; ++i) {
    const cv::Point at(i % kProbes * (window.cols - 1) / (kProbes - 1),
                       i / kProbes * (window.rows - 1) / (kProbes - 1));
    if (window(at) == kNoSource) continue;
    const cv::Rect near(PositionOf(window(at)) - at - cv::Point(slack, slack),
                        cv::Size(2 * slack + 1, 2 * slack + 1));
    if (std::ranges::count(continuations_, near) == 0) continuations_.push_back(near);
  }
}

double Preference::StepFactor(cv::Point corner) const {
  double factor = 1;
  const cv::Vec2d half(window_.width / 2.0, window_.height / 2.0);
  for (const Wave& wave : waves_) {
    const double phase = wave.in_sample.dot(cv::Vec2d(corner.x, corner.y) + half) -
                         wave.on_canvas.dot(cv::Vec2d(window_.x, window_.y) + half);
    const double slip = phase - cvRound(phase);
    factor *= 1 + 40 * slip * slip;
  }
  return factor * LineFactor(corner);
}

double Preference::Factor(cv::Point corner) const {
  const bool goes_on =
      std::ranges::any_of(continuations_, [&](cv::Rect near) { return near.contains(corner); });
  return FactorOf(Charge(corner)) * StepFactor(corner) * (goes_on ? TUNE(CONT, 0.4) : 1);
}

double Preference::FactorOverPresent(cv::Point corner) const {
  return FactorOf(TUNE(ACC, 0.4) * (Charge(corner) - present_charge_));
}

}  // namespace texsynth
