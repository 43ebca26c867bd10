// Compares how often the output shows each part of the sample with how often plain tiling would.
// That matters for parts that look like few others, and for large ones: the eye knows those again.
#pragma once

#include <array>
#include <vector>

#include "engine/check/reduced.h"

namespace texsynth {

// Immutable.
class UsageCheck {
 public:
  struct Found {
    // Severities. Empty if nothing repeats.
    cv::Mat1b repeats;
    // How much of a sample's look the output lacks, where 1 is a fault.
    double missing = 0;
  };

  UsageCheck(const ReducedSample& sample, const Atlas& atlas);

  Found Find(const ReducedOutput& output) const;

 private:
  // The mean features, and the mean detail.
  using Look = cv::Vec<float, 5>;
  // Two by two squares of a grid over the original sample, whichever view shows them.
  struct Window {
    std::array<int, 4> squares;
    Look look;
  };
  struct Windows {
    std::vector<Window> all;
    // The squares of this sample, and the area of one in the reduced copy.
    cv::Range squares;
    cv::Size grid;
    double square_area = 1;
    // How many squares' worth is usable.
    double usable_squares = 0;
    // The median rarity, plus a difference that is just visible.
    double usual_rarity = 0;
  };
  struct Sum;
  class Neighbours;

  std::vector<Sum> NumberSquares(const ReducedSample& sample, const Atlas& atlas, int owner,
                                 cv::Size grid);
  static Windows WindowsOf(const std::vector<Sum>& sums, cv::Size grid, int first);

  static void MarkOverusedAreas(const Windows& windows, const std::vector<int>& uses,
                                double allowed, std::vector<uint8_t>& severities);

  // For each pixel of the reduced sample, its square. 0 is none.
  cv::Mat1w squares_;
  int square_count_ = 1;
  // Of each sample that is large enough to judge by.
  std::vector<Windows> samples_;
};

}  // namespace texsynth
