// Settles where a sample's unevenly spaced lines run on the canvas before any patch is laid.
#pragma once

#include <vector>

#include "engine/patches/patches.h"

namespace texsynth {

// Joints of planks or a seam in denim cross the whole sample, and must cross the whole canvas. A
// seam that ends such a line is short, and so looks cheap to any choice made patch by patch. The
// problem is therefore first solved in one dimension, on the profile across the lines, and patches
// are held to that solution. Immutable.
class LineGuide {
 public:
  // Holds patches to nothing.
  LineGuide() = default;

  // The task's sample comes from WithStructure. The lines follow the profile of the plan's rows if
  // that is given. Otherwise a partial output decides those that it has pixels on, and the rest are
  // planned by `rows`, the extents of the rows of slots, in step with the plan's phases.
  LineGuide(const Task& task, const PatchPlan& plan, std::vector<cv::Range> rows, Random random);

  // The lines that `sources` show of the same `sample`; NaN where they have no pixel.
  std::vector<float> ProfileOf(const Sample& sample, const SourceMap& sources) const;

  // For each position across the lines that a patch for `window` could be taken from, how far its
  // lines are from those planned: 0 for the same, about 1 for unrelated. Empty without a plan.
  std::vector<float> Mismatches(cv::Rect window) const;

  // A partial output may space its lines as no part of the sample does. This splits each of `rows`
  // that no patch fits, with `margin` on either side, between two such lines.
  std::vector<cv::Range> SplitToFit(const std::vector<cv::Range>& rows, int margin) const;

  // Where the patch at `corner`, in `region` of the atlas, is among the mismatches.
  int IndexOf(int region, cv::Point corner) const {
    return starts_[region] + Across(corner - corners_[region]);
  }
  std::pair<int, int> IndicesOf(int region) const { return {starts_[region], starts_[region + 1]}; }

  bool has_plan() const { return orientation_ != Orientation::kNone; }

  // A step across the lines.
  cv::Point across() const { return {Across({1, 0}), Across({0, 1})}; }

 private:
  struct Draft;

  int Across(cv::Point point) const {
    return orientation_ == Orientation::kHorizontal ? point.y : point.x;
  }
  int SignatureAt(const Sample& sample, cv::Point at) const;
  std::vector<float> Mismatches(const std::vector<float>& planned, cv::Range row) const;
  // How far `row` would be out of step if it showed the lines from `index` on, in squared cycles.
  double SquaredSlip(int index, cv::Range row) const;
  // `variety`, from 0 to 1, is how much it matters to use all of the sample.
  void AddRow(cv::Range row, double variety, Random& random, Draft& draft) const;

  Orientation orientation_ = Orientation::kNone;
  bool has_bands_ = false;
  Phases phases_;
  // Each region's corner, and where its profile starts. A NaN follows each.
  std::vector<cv::Point> corners_;
  std::vector<int> starts_;
  // The profiles of the regions and of the canvas, divided by `deviation_`. NaN where unknown.
  std::vector<float> profile_;
  std::vector<float> planned_;
  // For each line of `profile_`, the most lines that a usable patch which starts there can hold,
  // with some play along them.
  std::vector<int> room_;
  float deviation_ = 1;
};

}  // namespace texsynth
