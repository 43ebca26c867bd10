// What speaks for or against a patch, apart from how well it fits.
#pragma once

#include <optional>
#include <vector>

#include "engine/image/source_map.h"
#include "engine/patches/line_guide.h"
#include "engine/patches/patches.h"
#include "engine/patches/surroundings.h"

namespace texsynth {

struct Candidate {
  cv::Point corner;
  // The mean squared difference over the known pixels, on a coarse level. It measures how well
  // shapes and tones continue, whereas a seam sees only the pixels along it.
  double misfit = 0;
  // The index of the atlas's region that it lies in.
  int region = 0;
};

// Factors on the error of each patch that could go into one slot; lower is better. Repeats are
// counted on the canvas around the slot, since those that are seen together matter most.
class Preference {
 public:
  // Reads the canvas to within a few times `patch` of the slot. Patches are held to the statistics
  // of the whole sample, or else to the `surroundings` of a hole, which must outlive this.
  Preference(const BlockStatistics& statistics, const SourceMap& sources, const Canvas& canvas,
             cv::Rect window, int patch, const Surroundings* surroundings);

  // Raises the penalty for a repeated landmark, which would give a repair away.
  void AvoidClones();

  // Penalizes patches that lie within `reach` of a piece in the window, along the `lines`.
  void AvoidStutter(Orientation lines, int reach);

  // Penalizes patches whose pattern or lines are out of place. Both must outlive this.
  void KeepInStep(const Phases& phases, const LineGuide& guide);

  // Favours patches that are coherent with one already in the window. That leaves no seam on that
  // side, and lets pieces grow to large and irregular shapes.
  void FavourCoherence();

  // For a variant within the frame `start`. Bars coherence with the frame, which would give the
  // first variant again. Adds random cost per offset, so that variants pick different patches.
  void DifferWithin(const SourceMap& start, Random random);

  // Bars coherence with pieces that cover more than `area` around the slot. Two large pieces show
  // the same large part of the sample, and in a sample that tiles with `period` a piece could grow
  // for ever.
  void BarLargePieces(const SourceMap& sources, int area, cv::Size period);

  // The factor of the patch at `corner` of the atlas, which lies in `region`.
  double Factor(int region, cv::Point corner) const;

  bool has_planned_lines() const { return !line_factors_.empty(); }

  // The part of Factor that is due to planned lines being out of place. Quick.
  double LineFactor(int region, cv::Point corner) const {
    return line_factors_.empty() ? 1 : line_factors_[guide_->IndexOf(region, corner)];
  }

  // `corner`, moved across the sample's lines to where they are in step or as planned.
  cv::Point OntoLines(int region, cv::Point corner) const;

  bool has_lattice() const { return phases_ != nullptr && phases_->frequencies.size() == 2; }

  // Up to about `most` of the `corners` that are in step with that lattice.
  std::vector<cv::Point> LatticeCorners(int region, cv::Rect corners, int most,
                                        Random random) const;

  // Drops the candidates that would break a planned line or are barred. If one is `needed`, keeps
  // the least bad.
  void Veto(std::vector<Candidate>& candidates, bool needed) const;

  // That patch's factor relative to the one that the slot's present pixels would get.
  double FactorOverPresent(cv::Point corner) const;

  // For a hole, where the slot itself lies in the first sample.
  std::optional<cv::Point> home() const {
    return hole_ != nullptr ? std::optional(window_.tl()) : std::nullopt;
  }

  // The corners of the patches that would be coherent with a piece in the window.
  const std::vector<cv::Point>& coherent_corners() const { return pieces_; }

 private:
  cv::Rect BlocksUnder(cv::Rect patch) const;
  double UsagePenalty(cv::Point corner) const;
  double LandmarkRepeats(cv::Point corner) const;
  double HoleFactor(cv::Point corner) const;
  cv::Vec2d Slip(int region, cv::Point corner) const;

  int block_;
  // Corners this near count as the same: about a pixel of the coarsest level searched.
  int slack_;
  // The part of the canvas that is read.
  cv::Rect surroundings_;
  Canvas canvas_;
  cv::Rect window_;
  std::vector<cv::Point> pieces_;
  // Integral images over the blocks: of the usage penalty, as the logarithm of a factor, and of how
  // often a landmark is already to be seen.
  cv::Mat1d penalties_;
  cv::Mat1d repeats_;
  // The same sums for the slot's present pixels.
  double present_penalty_ = 0;
  double present_repeats_ = 0;
  const Surroundings* hole_;
  const Phases* phases_ = nullptr;
  const LineGuide* guide_ = nullptr;
  std::vector<float> mismatches_;
  std::vector<float> line_factors_;
  std::vector<cv::Rect> coherent_;
  std::vector<cv::Rect> barred_;
  std::vector<cv::Rect> stuttering_;
  std::optional<Random> noise_;
};

}  // namespace texsynth
