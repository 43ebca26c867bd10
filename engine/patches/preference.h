// What speaks for or against a patch, apart from how well it fits.
#pragma once

#include <optional>
#include <vector>

#include "engine/image/source_map.h"
#include "engine/patches/block_statistics.h"
#include "engine/patches/line_guide.h"
#include "engine/patches/patches.h"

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
  // Reads the canvas to within a few times `patch` of the slot.
  Preference(const BlockStatistics& statistics, const SourceMap& sources, const Canvas& canvas,
             cv::Rect window, int patch);

  // Charges patches whose pattern or lines are out of place. `guide` must outlive this.
  void KeepInStep(const std::vector<Frequency>& frequencies, const LineGuide& guide);

  // Favours patches that go on with one already in the window. That makes no cut on that side, and
  // lets pieces grow to large and irregular shapes.
  void FavourGoingOn();

  // For a variant within the frame `start`. Bars going on with the frame, which would give the
  // first one again, and charges each shift by chance, or all others would settle on the same best
  // ones.
  void DifferWithin(const SourceMap& start, Random random);

  // Bars going on with pieces that cover more than `area` around the slot: two that are large show
  // the same large part of the sample, and in a sample that tiles, with this `period`, one could go
  // on for ever.
  void BarLargePieces(const SourceMap& sources, int area, cv::Size period);

  // For the patch at `corner` of the sample.
  double Factor(cv::Point corner) const;

  // The part of Factor that is due to lines being out of place. Quick.
  double LineFactor(cv::Point corner) const {
    return line_factors_.empty() ? 1 : line_factors_[guide_->Across(corner)];
  }

  // `corner`, moved across the grain to where the lines are as planned unless they nearly are.
  cv::Point OntoLines(cv::Point corner) const;

  // Drops the candidates that would break a line or are barred; but keeps the least bad if one is
  // `needed`.
  void Veto(std::vector<Candidate>& candidates, bool needed) const;

  // That patch's factor relative to the one that the slot's present pixels would get.
  double FactorOverPresent(cv::Point corner) const;

 private:
  // The cells under `patch`.
  cv::Rect Cells(cv::Rect patch) const;
  double Charge(cv::Point corner) const;
  double Stamps(cv::Point corner) const;

  double StepFactor(cv::Point corner) const;

  int cell_;
  // Corners this near count as the same: about a pixel of the coarsest level searched.
  int slack_;
  // The part of the canvas that is read.
  cv::Rect surroundings_;
  Canvas canvas_;
  cv::Rect window_;
  // The corners of the patches that the pieces in the window would go on as.
  std::vector<cv::Point> pieces_;
  // Integral image of what each cell is charged, as the logarithm of a factor.
  cv::Mat1d charges_;
  double present_charge_ = 0;
  // The same for how often each cell's landmark is already to be seen.
  cv::Mat1d stamps_;
  double present_stamps_ = 0;
  std::vector<Frequency> frequencies_;
  const LineGuide* guide_ = nullptr;
  std::vector<float> mismatches_;
  std::vector<float> line_factors_;
  std::vector<cv::Rect> continuations_;
  std::vector<cv::Rect> barred_;
  std::optional<Random> chance_;
};

}  // namespace texsynth
