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

  // The sample as the search sees it: on its principal axes.
  const Features& features() const { return features_; }

  struct Query {
    // The canvas under the slot, in pixels of features(), and 255 where that is known.
    Features window;
    cv::Mat1b known;
    // An index into the sample's regions.
    int region;
    const Preference& preference;
    // Added to each misfit, so that preferences decide among nearly perfect fits.
    double floor;
    int count;
  };

  // Up to `count` distinct patches that hold only usable pixels, with the least misfit times their
  // preference's factor. May miss all where a mask leaves very few.
  std::vector<Candidate> Find(const Query& query, Random random) const;

  // Whether `patch`, which lies in the sample, holds only usable pixels.
  bool Usable(cv::Rect patch) const;

 private:
  Shortlister() = default;
  std::vector<Candidate> Search(const Query& query, cv::Rect corners, Random random) const;
  std::vector<Candidate> AtCorners(const Query& query, std::vector<cv::Point> corners) const;
  std::vector<Candidate> LocalMinima(const Query& query, const Stencil& stencil, cv::Rect corners,
                                     Random& random) const;
  std::vector<Candidate> Best(const Query& query, const std::vector<Candidate>& candidates,
                              Random random) const;
  // Moves each candidate to the best corner near it at that `level`.
  void Refine(const Stencil& stencil, int level, cv::Size size, cv::Rect corners,
              std::vector<Candidate>& candidates) const;

  Features features_;
  // Converts an error in `features_` to one in the sample's own features.
  double error_scale_ = 1;
  std::vector<cv::Rect> regions_;
  // The side of the block of corners that one search tries, on the coarsest level.
  int corners_across_ = 0;
  // Level n has one pixel for each square of 2^n.
  std::vector<PatchSearch> levels_;
  // Integral image of the unusable pixels; empty if there are none.
  cv::Mat1i unusable_;
};

}  // namespace texsynth
