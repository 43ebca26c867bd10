// What speaks for or against a patch, apart from how well it fits.
#pragma once

#include <vector>

#include "engine/image/source_map.h"
#include "engine/methods/auto/line_guide.h"
#include "engine/methods/auto/period_fit.h"
#include "engine/methods/auto/survey.h"

namespace texsynth {

struct Candidate {
  cv::Point corner;
  // The mean squared difference over the known pixels, on a coarse level: a measure of how well
  // shapes and tones go on, where a cut sees only the pixels along it.
  double misfit = 0;
};

// Factors on the error of each patch that could go into one slot; lower is better. What has been
// used is read from the canvas around the slot, so no counters are shared between threads, and
// repeats that would be seen together count the most.
class Preference {
 public:
  // Reads the canvas to within `reach` of the slot.
  Preference(const Survey& survey, const SourceMap& sources, const Canvas& canvas, cv::Rect window,
             int reach);

  // Charges patches whose pattern or lines are out of place. `guide` must outlive this.
  void KeepInStep(const std::vector<Wave>& waves, const LineGuide& guide);

  // Favours patches, to within `slack` pixels, that go on with one already in the window. That
  // makes no cut on that side, and lets pieces grow to large and irregular shapes.
  void FavourGoingOn(const SourceMap& window, int slack);

  // For the patch at `corner` of the sample.
  double Factor(cv::Point corner) const;

  // The part of Factor that is due to lines being out of place. Quick.
  double LineFactor(cv::Point corner) const {
    return line_factors_.empty() ? 1 : line_factors_[guide_->Across(corner)];
  }

  // Drops the candidates that would break a line; but keeps the least bad if one is `needed`.
  void Veto(std::vector<Candidate>& candidates, bool needed) const;

  // That patch's factor relative to the one that the slot's present pixels would get.
  double FactorOverPresent(cv::Point corner) const;

 private:
  // The mean charge of the cells under the patch.
  double Charge(cv::Point corner) const;

  double StepFactor(cv::Point corner) const;

  int cell_;
  cv::Rect window_;
  // Integral image of what each cell is charged, as the logarithm of a factor.
  cv::Mat1d charges_;
  double present_charge_ = 0;
  std::vector<Wave> waves_;
  const LineGuide* guide_ = nullptr;
  std::vector<float> mismatches_;
  std::vector<float> line_factors_;
  std::vector<cv::Rect> continuations_;
};

}  // namespace texsynth
