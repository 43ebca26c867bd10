// Finds the cells of the output whose shapes the sample's own cannot account for. It sees only the
// outlines that the mapping makes of the sample's stones, and knows nothing of any layout.
#pragma once

#include <vector>

#include "engine/check/reduced.h"

namespace texsynth {

// Immutable.
class CellCheck {
 public:
  // `stones` is 255 on the cells of the reduced sample, or empty.
  CellCheck(const ReducedSample& sample, const cv::Mat1b& stones, Runner& runner);

  // Empty if the sample has too few cells to judge by.
  cv::Mat1b Find(const ReducedOutput& output, Runner& runner) const;

 private:
  struct Outline {
    int area = 0;
    // How far a joint reaches into its convex hull.
    double dent = 0;
    // No edge or hole hides a part of it.
    bool is_whole = true;
  };

  // By label. `hidden` may be empty.
  static std::vector<Outline> Measure(const cv::Mat1i& labels, int count, const cv::Mat1b& hidden,
                                      Runner& runner);

  double Misfit(const Outline& made, const Outline& origin, bool is_one_stone) const;

  // The stones without their rims. The mask, unlike the labels, goes on over the edge of a hole.
  cv::Mat1b stones_;
  cv::Mat1w labels_;
  // 255 near pixels that are not usable, where outlines are guesswork.
  cv::Mat1b near_holes_;
  std::vector<Outline> outlines_;
  // Enough cells are whole to tell which areas a cell may have.
  bool knows_areas_ = false;
  // The area of a typical cell, the range of areas, and the deepest usual dent.
  double typical_area_ = 0;
  double least_area_ = 0;
  double most_area_ = 0;
  double usual_dent_ = 0;
};

}  // namespace texsynth
