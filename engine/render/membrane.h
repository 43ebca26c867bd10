// Solves Poisson's equation on the pixels of a canvas that are not locked.
#pragma once

#include <array>
#include <opencv2/core/mat.hpp>
#include <span>
#include <vector>

#include "engine/image/geometry.h"

namespace texsynth {

// The solution is zero on locked pixels, and free at an edge of the canvas that does not tile.
// Multigrid, with 2x2 aggregates, so time and memory go with the number of open pixels. Immutable.
class Membrane {
 public:
  // One for each open pixel, in raster order. The lanes are independent problems.
  using Values = std::vector<cv::Vec4f>;

  // `leak` pulls each value towards zero, so that it fades over one over its root in pixels. The
  // default only keeps the problem solvable where nothing is locked.
  Membrane(const cv::Mat1b& locked, const Canvas& canvas, float leak = 1e-6F);

  size_t size() const { return levels_.front().nodes.size(); }
  // The open pixels of row `y` have the indices from RowStart(y) to RowStart(y + 1).
  int RowStart(int y) const { return levels_.front().row_starts[y]; }
  int ColumnOf(int index) const { return levels_.front().nodes[index].x; }

  // Asks that the value at `next` exceed that at its neighbour `pixel` by `step`.
  void AddStep(cv::Point pixel, cv::Point next, const cv::Vec4f& step, Values& sources) const;

  // The values that exceed their four neighbours' by `sources` in all.
  Values Solve(const Values& sources) const;

 private:
  struct Node {
    int x;
    // In the next level.
    int parent = 0;
    float diagonal = 0;
    // Left, right, up and down. A missing one has no weight.
    std::array<int, 4> neighbours{};
    std::array<uint16_t, 4> weights{};
  };
  struct Level {
    // -1 for a locked pixel.
    int IndexOf(cv::Point pixel) const;
    Level Coarsen();

    std::vector<Node> nodes;
    std::vector<int> row_starts;
  };

  static void Cycle(std::span<const Level> levels, const Values& sources, Values& values);

  std::vector<Level> levels_;
};

}  // namespace texsynth
