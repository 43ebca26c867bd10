// Finds where the output no longer matches itself under the shifts that map the sample's edges onto
// themselves: a period of a lattice, or a step along lines.
#pragma once

#include <vector>

#include "engine/check/reduced.h"
#include "engine/runtime/runner.h"

namespace texsynth {

// Immutable.
class PatternCheck {
 public:
  PatternCheck(const ReducedSample& sample, Runner& runner);

  // Empty if nothing is lost, or the output is a mix or is bent.
  cv::Mat1b Find(const ReducedOutput& output) const;

 private:
  struct Symmetry {
    // In pixels of a copy that is reduced further.
    cv::Point shift;
    // The correlation of the sample's edges with their shifted copy.
    double strength = 0;
  };

  // How much stronger each pixel's edges are than those around it, with 128 for no more.
  cv::Mat1b edges_;
  std::vector<Symmetry> symmetries_;
  // The side of the regions that are judged, in that copy.
  int region_ = 0;
};

}  // namespace texsynth
