// Settles where a sample's unevenly spaced lines run on the canvas before any patch is laid.
#pragma once

#include <vector>

#include "engine/analysis/structure.h"
#include "engine/analysis/task.h"

namespace texsynth {

// Joints of planks or a seam in denim cross the whole sample, and must cross the whole canvas. A
// cut that ends one is short and so looks cheap; no choice made patch by patch can be trusted to
// avoid it. So the problem is first solved in one dimension, on the profile across the lines, and
// patches are held to that. Immutable.
class LineGuide {
 public:
  // Holds patches to nothing.
  LineGuide() = default;

  // The task's sample is one region, from WithStructure. `rows` are the extents, across the grain,
  // of the rows of slots. A partial output decides the lines that it has pixels on.
  LineGuide(const Task& task, Orientation orientation, std::vector<cv::Range> rows, Random random);

  // For each position across the grain that a patch for `window` could be taken from, how far its
  // lines are from those planned: 0 for the same, about 1 for unrelated. Empty without a grain.
  std::vector<float> Mismatches(cv::Rect window) const;

  // The coordinate of `point` across the grain.
  int Across(cv::Point point) const {
    return orientation_ == Orientation::kHorizontal ? point.y : point.x;
  }

 private:
  struct Draft;

  std::vector<float> Mismatches(const std::vector<float>& planned, cv::Range row) const;
  // `variety`, from 0 to 1, is how much it matters to use all of the sample.
  void AddRow(cv::Range row, double variety, Random& random, Draft& draft) const;

  Orientation orientation_ = Orientation::kNone;
  // Of the sample and of the canvas, in units of the former's deviation. NaN where unknown.
  std::vector<float> profile_;
  std::vector<float> planned_;
};

}  // namespace texsynth
