// What the network sees in one picture, at that picture's own scale. See docs/network.md.
#pragma once

#include <opencv2/core/mat.hpp>

#include "engine/network/features.h"
#include "engine/runtime/runner.h"

namespace texsynth {

// Every plane has the picture's size, and tiles where the picture does. Thread-safe.
class Prediction {
 public:
  // Runs the network. Time and memory follow the picture's area, so give it a reduced copy.
  Prediction(const SurfacePicture& picture, Runner& runner);

  // Slopes over their true root mean square. They shrink where the network is unsure.
  cv::Mat2f Slopes() const;
  // That root mean square.
  float Steepness() const;
  // What light and shadow add to the picture's Lightness.
  cv::Mat1f Shading() const;
  cv::Mat1f Roughness() const;
  // What patches of sun, or the shadows of other things, add to it. This is much too faint to take
  // them out, but shows where they are.
  cv::Mat1f Sun() const;

  // For detail that is finer than the picture: what a change of 1 in its Lightness adds to the
  // height of Slopes, and to Shading.
  cv::Mat1f HeightGains() const;
  cv::Mat1f ShadingGains() const;

  // These are evidence, which is over kEven where they are more likely than not: that a pixel lies
  // in a joint or on the ground between cells; that it lies well inside a cell; and that the
  // surface around it has cells at all.
  static constexpr int kEven = 127;
  static double Probability(int evidence);
  cv::Mat1b Joints() const;
  cv::Mat1b Cores() const;
  cv::Mat1b HasCells() const;

 private:
  // A plane that the network gives at full size, in four channels from `first` on.
  float Sharp(int first, int x, int y) const;
  // One that it gives at half the size: its nearest pixel, or interpolated.
  float Nearest(int channel, int x, int y) const;
  float Smooth(int channel, int x, int y) const;
  float Light(int x, int y) const;

  NetworkInput input_;
  cv::Mat1b usable_;
  Tensor head_;
};

}  // namespace texsynth
