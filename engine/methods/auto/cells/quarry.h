// A finished pavement, whose stones are copied into another so that the two share them.
#pragma once

#include <set>
#include <vector>

#include "engine/methods/auto/cells/partition.h"

namespace texsynth {

// Stones are named by the indices of their sites. Immutable.
class Quarry {
 public:
  // The labels of `partition` follow the final outlines, and `mapping` has fractions.
  Quarry(const Grid& grid, Partition partition, Mapping mapping);

  const Grid& grid() const { return grid_; }
  const Site& SiteOf(int stone) const { return partition_.sites[stone]; }
  const std::vector<cv::Point>& SquaresOf(int stone) const { return squares_[stone]; }

  // The stones that have pixels in `rect`, and those that have some where `mask` is set.
  std::set<int> StonesIn(cv::Rect rect) const;
  std::set<int> StonesUnder(const cv::Mat1b& mask) const;

  struct Copy {
    int stone;
    // In pixels, and a whole number of squares.
    cv::Point shift;
  };

  // Puts stones into the patches of another pavement on the same grid, to stay. Their neighbours go
  // with them, to give way, since few other outlines would fit against them.
  void CopyInto(const std::vector<Copy>& copies, Partition& partition, Mapping& mapping) const;

 private:
  int LabelAt(cv::Point square) const { return partition_.labels(grid_.Wrapped(square)); }
  std::set<int> NeighboursOf(int stone) const;
  bool Place(const Copy& copy, bool fixed, int first, Partition& partition) const;
  void CopyPixels(cv::Rect squares, cv::Point shift, Mapping& mapping) const;

  Grid grid_;
  Partition partition_;
  Mapping mapping_;
  // By stone.
  std::vector<std::vector<cv::Point>> squares_;
};

}  // namespace texsynth
