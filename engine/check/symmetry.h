// Finds that a design is lost: a medallion or a checker that the sample shows less than twice. No
// shift maps it onto itself, but mirroring and turning it do, and the output no longer has that.
#pragma once

#include "engine/check/reduced.h"

namespace texsynth {

// Immutable.
class SymmetryCheck {
 public:
  explicit SymmetryCheck(const ReducedSample& sample);

  // Severities, the same all over. Empty if the sample has no symmetry to lose.
  cv::Mat1b Find(const ReducedOutput& output) const;

 private:
  cv::Mat1b tone_;
  // The tones are compared as means over squares of this side.
  int square_ = 0;
  // 255 on the usable squares of the first view. Empty if it has no symmetry.
  cv::Mat1b known_;
  // Its best correlation with itself when mirrored in either axis, and in both.
  cv::Vec3d symmetries_;
};

}  // namespace texsynth
