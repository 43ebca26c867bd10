// Finds the landmarks that come far more often than plain tiling would show them. A landmark is a
// window of the sample that looks like no other, so the eye knows it again.
#pragma once

#include <vector>

#include "engine/check/reduced.h"

namespace texsynth {

// Immutable.
class RepeatCheck {
 public:
  explicit RepeatCheck(const ReducedSample& sample);

  // Empty if nothing repeats.
  cv::Mat1b Find(const ReducedOutput& output) const;

 private:
  static constexpr int kWindow = 8;

  struct Window {
    // In a copy that is reduced further.
    cv::Point corner;
    std::array<uint8_t, size_t{kWindow} * kWindow> tones;
  };
  struct ViewWindows {
    int owner = 0;
    std::vector<Window> windows;
  };

  // The mean difference of `window` from the most similar one elsewhere in `view`.
  static double Distinctness(const ViewWindows& view, const Window& window);

  cv::Size size_;
  int coarse_ = 1;
  std::vector<ViewWindows> views_;
  // By sample: the usable area of its first view, and the median distinctness there.
  std::vector<int> areas_;
  std::vector<double> usual_;
};

// For a tile that is shown over and over, so that every spot or blotch in it makes a grid.
class LandmarkCheck {
 public:
  LandmarkCheck(const ReducedSample& sample, cv::Size tile);

  cv::Mat1b Find(const ReducedOutput& output) const { return output.Show(severities_); }

 private:
  cv::Mat1b severities_;
};

}  // namespace texsynth
