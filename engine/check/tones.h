// Compares the broad tones of the output with the sample's: place by place for blotches, and as a
// whole for its colour and its contrast.
#pragma once

#include <array>

#include "engine/check/reduced.h"

namespace texsynth {

// Immutable. Both results are empty for a mix, whose tones are meant to differ.
class ToneCheck {
 public:
  explicit ToneCheck(const ReducedSample& sample);

  cv::Mat1b FindBlotches(const ReducedOutput& output) const;
  cv::Mat1b FindUnlikeness(const ReducedOutput& output) const;

 private:
  struct Look {
    cv::Scalar mean;
    double deviation = 0;
    // The mean step in tone between neighbouring squares, for two sizes of square.
    std::array<double, 2> contrasts{};
  };

  static Look LookOf(const Features& features, const cv::Mat1b& tone, const cv::Mat1b& mask);

  // How far each square's neighbourhood differs in tone from the ring around it.
  cv::Mat1b Prominence(const cv::Mat1b& tone, const cv::Mat1b& mask) const;

  Features features_;
  cv::Mat1b tone_;
  // The side of a square. 0 if the sample is too small to judge by.
  int square_ = 0;
  double most_prominent_ = 0;
  Look look_;
};

}  // namespace texsynth
