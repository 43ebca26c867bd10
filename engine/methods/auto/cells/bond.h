// How the blocks of a wall lie: their sizes along and across its courses, and how joints are
// staggered.
#pragma once

#include <vector>

#include "engine/methods/auto/cells/library.h"

namespace texsynth {

// Its costs are on one scale: a stretch of a tenth costs about a half, and a joint that is in line
// with the one above costs 3. Immutable.
class Bond {
 public:
  // `library` must outlive this. Courses run down the canvas if `upright`.
  Bond(const CellLibrary& library, bool upright);

  const CellLibrary& library() const { return library_; }

  // From along and across the courses to x and y, or back.
  cv::Point Oriented(cv::Point at) const { return upright_ ? cv::Point(at.y, at.x) : at; }
  cv::Vec2d Oriented(const cv::Vec2d& at) const { return upright_ ? cv::Vec2d(at[1], at[0]) : at; }

  double Length(int label) const { return library_.cells()[label].shape.Extent(upright_ ? 1 : 0); }
  double Height(int label) const { return library_.cells()[label].shape.Extent(upright_ ? 0 : 1); }
  // The height of one of the lowest blocks.
  double low_height() const { return low_height_; }

  // The label of the block after `label` in its course, or with a `side` of -1, before it.
  int Next(int label, int side) const {
    return Beside(label, side * (Length(label) / 2 + Height(label) / 4), 0);
  }

  // Courses that cover an empty `canvas`, with heights in an order that the sample could have.
  std::vector<cv::Range> PlanCourses(const Canvas& canvas, Random random) const;

  static double StretchCost(double wanted, double own);
  // The cost of a head joint, given those of the adjacent courses, wrapped and in order.
  double StaggerCost(const std::vector<int>& neighbours, int joint, int period) const;

 private:
  // The label at that offset from a cell's centre.
  int Beside(int label, double along, double across) const;

  const CellLibrary& library_;
  bool upright_;
  double low_height_ = 0;
  // In the sample, few joints are nearer than this to one in the next course.
  double least_stagger_ = 0;
};

}  // namespace texsynth
