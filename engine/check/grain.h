// The local direction of the sample's grain, to tell where a seam joins two pieces at an angle.
// Their colours may match well there, as in onyx or in parquet.
#pragma once

#include "engine/check/reduced.h"

namespace texsynth {

// Immutable.
class GrainField {
 public:
  explicit GrainField(const ReducedSample& sample);

  // How sharply the grain turns from one pixel of the reduced sample to another, where 1 is a
  // fault. It is 0 in a sample without a clear grain.
  float Kink(cv::Point here, cv::Point there) const;

 private:
  // For each block: the cosine and the sine of twice the angle, times the coherence.
  cv::Mat2f directions_;
  float faulty_turn_ = 1;
};

}  // namespace texsynth
