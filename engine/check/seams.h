// Finds the cuts that show: those with a larger step than either piece has of its own there, along
// a stretch that stands out among the sample's own edges, and those where the grain turns.
// A cut in a joint has no such step.
#pragma once

#include <array>

#include "engine/check/grain.h"
#include "engine/check/reduced.h"
#include "engine/runtime/runner.h"

namespace texsynth {

// Immutable.
class SeamCheck {
 public:
  struct Found {
    cv::Mat1b severities;
    // See Report::seam_error.
    double error = 0;
  };

  // `stones` is 255 on the cells of the reduced sample, or empty.
  SeamCheck(const Sample& sample, const ReducedSample& reduced, const cv::Mat1b& stones);

  Found Find(const ReducedOutput& output, Runner& runner) const;

 private:
  // The sample at one resolution. A fine weave breaks at full size, and shapes in the reduced copy.
  struct Level {
    Level(const Features& features, const cv::Mat1b& usable);

    // 0 if it leads to a pixel that is not usable.
    cv::Vec4i OwnStep(cv::Point at, cv::Point step) const;

    // How far the step from `here` to `next` exceeds those of the two pieces, which go on by
    // `onward` and come by `inward`. Blending takes `blended` out of it.
    float Excess(cv::Point here, cv::Point next, cv::Point onward, cv::Point inward,
                 const cv::Vec4i& blended) const;

    Features features;
    cv::Mat1b usable;
    // For steps to the right and down: the mean size of those along the sample's strongest
    // stretches, and the size of their mean.
    std::array<double, 2> strongest_texture;
    std::array<double, 2> strongest_edge;
    // The mean step between unrelated pixels.
    double unrelated = 1;
  };
  struct Stretch;

  void AddCut(const ReducedOutput& output, cv::Point pixel, cv::Point next, cv::Point step,
              Stretch& stretch) const;

  std::array<Level, 2> levels_;
  // The reduced features, blurred.
  Features tones_;
  cv::Mat1b stones_;
  GrainField grain_;
};

}  // namespace texsynth
