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
  // The label at that offset from a cell's centre.
  int Beside(int label, double along, double across) const;

  static double StretchCost(double wanted, double own);
  // Of a joint beside `neighbours`, those of the next courses, which are wrapped and in order.
  double StaggerCost(const std::vector<int>& neighbours, int joint, int period) const;

 private:
  const CellLibrary& library_;
  bool upright_;
  // In the sample, few joints are nearer than this to one in the next course.
  double least_stagger_ = 0;
};

}  // namespace texsynth
