// Builds a wall of whole blocks, course by course.
#pragma once

#include <vector>

#include "engine/methods/auto/cells/bond.h"
#include "engine/methods/auto/cells/warp.h"

namespace texsynth {

// Blocks of random lengths have their joints in different places in every patch, so no patches meet
// without breaking some. Laying single blocks breaks none. Runs of the sample's own neighbours are
// favoured, and blocks are stretched a little where a course must close.
class CourseLayer {
 public:
  // `bond` must outlive this.
  explicit CourseLayer(const Bond& bond) : bond_(bond), library_(bond.library()) {}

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

  cv::Rect RectOf(const Course& course, const Block& block) const;
  std::vector<Course> PlanCourses(int extent, bool wraps, Random random) const;
  std::vector<WarpedCell> Cells(const std::vector<Course>& courses) const;

  const Bond& bond_;
  const CellLibrary& library_;
  std::vector<Course> first_;
};

}  // namespace texsynth
