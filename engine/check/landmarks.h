// Finds whatever stands out at all. That is a fault only in a tile that is shown over and over,
// where every spot or blotch makes a grid.
#pragma once

#include "engine/check/reduced.h"

namespace texsynth {

// Immutable.
class LandmarkCheck {
 public:
  LandmarkCheck(const ReducedSample& sample, cv::Size tile);

  cv::Mat1b Find(const ReducedOutput& output) const { return output.Show(severities_); }

 private:
  cv::Mat1b severities_;
};

}  // namespace texsynth
