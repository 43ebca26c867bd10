// Shows the cells of a library about equally often, and those that catch the eye less.
#pragma once

#include <vector>

#include "engine/methods/auto/cells/library.h"

namespace texsynth {

// Cell::share for each whole cell of `library`, whose atlas has these `features`. The sample's
// edges cut many cells, so the whole ones come more often than in plain tiling. A stone that looks
// like no other must not.
std::vector<float> SharesOfCells(const CellLibrary& library, const Features& features);

// How often, and where, each cell shows on a canvas. The library must outlive this.
class CellUsage {
 public:
  CellUsage(const CellLibrary& library, cv::Size period);

  void Add(int label, const cv::Vec2d& place);

  // The penalty for one more copy at `place`: about 0 for a cell that has had its share, -1 for an
  // unused one, and 2 more for each copy nearby.
  double Penalty(int label, const cv::Vec2d& place) const;

 private:
  cv::Point BlockOf(const cv::Vec2d& place) const;
  int IndexOf(cv::Point block) const {
    return Wrap(block.y, blocks_.height) * blocks_.width + Wrap(block.x, blocks_.width);
  }

  const CellLibrary& library_;
  cv::Size period_;
  cv::Size blocks_;
  double per_cell_;
  double mean_ = 0;
  std::vector<int> counts_;
  // By block of the canvas, in raster order: the labels that show there.
  std::vector<std::vector<int>> shown_;
};

}  // namespace texsynth
