// Coarse-to-fine search for the few patches worth trying in a slot.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "engine/analysis/sample.h"
#include "engine/match/patch_search.h"
#include "engine/patches/preference.h"
#include "engine/runtime/context.h"

namespace texsynth {

// Thread-safe.
class Shortlister {
 public:
  // `patch` is the longest side that will be asked for.
  static absl::StatusOr<Shortlister> Create(const Sample& sample, int patch,
                                            const Context& context);

  // Up to `count` distinct patches within `region` that hold only usable pixels, with the least
  // (misfit + `floor`) * preference.Factor(corner). May miss all where a mask leaves very few.
  std::vector<Candidate> Find(const Features& window, const cv::Mat1b& known, cv::Rect region,
                              const Preference& preference, double floor, int count,
                              Random random) const;

  // Whether `patch`, which lies in the sample, holds only usable pixels.
  bool Usable(cv::Rect patch) const;

 private:
  Shortlister() = default;
  std::vector<Candidate> Rank(const Stencil& stencil, cv::Size size, cv::Rect corners,
                              const Preference& preference, double floor, int count,
                              Random random) const;
  cv::Point Refine(const Stencil& stencil, int level, cv::Size size, cv::Rect corners,
                   cv::Point corner) const;

  // Level n has one pixel for each square of 2^n.
  std::vector<PatchSearch> levels_;
  // Integral image of the unusable pixels; empty if there are none.
  cv::Mat1i unusable_;
};

}  // namespace texsynth
