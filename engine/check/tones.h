// Compares the broad tones of the output with the sample's: place by place for blotches, and as a
// whole for its contrast.
#pragma once

#include "engine/check/reduced.h"

namespace texsynth {

// Immutable.
class ToneCheck {
 public:
  struct Found {
    // Severities, or empty.
    cv::Mat1b blotches;
    // How far the contrast differs, where 1 is a fault.
    double unlikeness = 0;
  };

  explicit ToneCheck(const ReducedSample& sample);

  // Finds nothing in a mix, whose tones are meant to differ.
  Found Find(const ReducedOutput& output) const;

 private:
  // Takes the mean tone of each square, and gives its severity.
  cv::Mat1b FindNewEdges(const cv::Mat1b& squares, const cv::Mat1b& known, bool is_turned) const;

  cv::Mat1b tone_;
  cv::Mat1b detail_;
  // The side of a square. 0 if the sample is too small to judge by.
  int square_ = 0;
  // The sample's strongest straight edge, by size and by axis.
  cv::Matx22d strongest_edges_;
  double contrast_ = 0;
};

}  // namespace texsynth
