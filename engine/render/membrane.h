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

  size_t size() const { return levels_.front().columns.size(); }
  // The open pixels of row `y` have the indices from RowStart(y) to RowStart(y + 1).
  int RowStart(int y) const { return levels_.front().row_starts[y]; }
  int ColumnOf(int index) const { return levels_.front().columns[index]; }

  // Asks that the value at `next` exceed that at its neighbour `pixel` by `step`.
  void AddStep(cv::Point pixel, cv::Point next, const cv::Vec4f& step, Values& sources) const;

  // The values that exceed their four neighbours' by `sources` in all.
  Values Solve(const Values& sources) const;

 private:
  // The equation of one node.
  struct Stencil {
    float diagonal = 0;
    // Index offsets to its neighbours: left, right, up and down. A missing one has no weight.
    std::array<int, 4> offsets{};
    std::array<uint16_t, 4> weights{};

    bool operator==(const Stencil&) const = default;
  };
  // Nodes from `begin` to `end` with the same equation, as most in a row of a hole have.
  struct Run {
    int begin;
    int end;
    Stencil stencil;
  };
  struct Level {
    // -1 for a locked pixel.
    int IndexOf(cv::Point pixel) const;
    // Gives the next node its equation.
    void Append(const Stencil& stencil);
    Level Coarsen();
    // One step of Gauss-Seidel for each node, forwards or backwards.
    void Sweep(bool forwards, const Values& sources, Values& values) const;

    // Each node has a column, and a parent in the next level.
    std::vector<int> columns;
    std::vector<int> parents;
    std::vector<int> row_starts;
    std::vector<Run> runs;
  };

  static void Cycle(std::span<const Level> levels, const Values& sources, Values& values);

  std::vector<Level> levels_;
};

}  // namespace texsynth
