// Builds a wall of whole blocks, course by course.
#pragma once

#include <vector>

#include "engine/methods/auto/cells/warp.h"

namespace texsynth {

// Blocks of random lengths have their joints in different places in every patch, so no patches meet
// without breaking some. Laying single blocks breaks none. Runs of the sample's own neighbours are
// favoured, and blocks are stretched a little where a course must close.
class CourseLayer {
 public:
  // `library` must outlive this. Courses run down the canvas if `upright`.
  CourseLayer(const CellLibrary& library, bool upright);

  // Fills `mapping`, which has no sources yet. A later call keeps the blocks of the first that hold
  // pixels that are `shared`.
  absl::Status Lay(const cv::Mat1b& shared, Mapping& mapping, const Context& context);

 private:
  // Coordinates are of pixels' edges, along the courses and across them.
  struct Block {
    int label;
    int begin;
    int end;
  };
  struct Course {
    int top;
    int bottom;
    // In order along it, and not wrapped.
    std::vector<Block> blocks;
  };
  class Filler;

  double Length(int label) const { return library_.cells()[label].shape.Extent(along_); }
  double Height(int label) const { return library_.cells()[label].shape.Extent(1 - along_); }
  // The label at that offset from a cell's centre.
  int Beside(int label, double along, double across) const;
  cv::Rect RectOf(const Course& course, const Block& block) const;
  std::vector<Course> PlanCourses(int extent, bool wraps, Random random) const;
  std::vector<WarpedCell> Cells(const std::vector<Course>& courses) const;

  const CellLibrary& library_;
  // The axis that the courses run along.
  int along_;
  // In the sample, few joints are nearer than this to one in the next course.
  double least_stagger_ = 0;
  std::vector<Course> first_;
};

}  // namespace texsynth
