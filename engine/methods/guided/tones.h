// Texture transfer (Efros and Freeman 2001) matches brightness alone, on a scale that the sample
// and the target share.
#pragma once

#include <array>
#include <vector>

#include "engine/match/exemplar.h"
#include "engine/runtime/random.h"

namespace texsynth {

// The brightness of `image` in its three colour channels, with its alpha.
Features TonesOf(const Features& image);

// The tones of `target`, with its edges stressed, spread over those that the `usable` pixels of
// `sample_tones` have. The spread is linear, so noise in a flat part of the target stays faint.
absl::StatusOr<Features> FitTones(const Features& target, const Features& sample_tones,
                                  const cv::Mat1b& usable, const Context& context);

// The centres of an exemplar, by tone. Immutable.
class ToneIndex {
 public:
  ToneIndex(const Exemplar& exemplar, const Features& tones);

  // A random centre whose tone is close to `tone`.
  Source Near(int tone, Random& random) const;

 private:
  std::vector<Source> sorted_;
  // The number of centres that are darker than each tone.
  std::array<int, 257> darker_ = {};
};

}  // namespace texsynth
