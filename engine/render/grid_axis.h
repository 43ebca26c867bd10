// Where a position lies on the grid of a sample's deformation.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "engine/render/atlas.h"

namespace texsynth {

struct GridAxis {
  GridAxis(int length, int margin, int nodes)
      : period(margin > 0 ? length : INFINITY),
        per_pixel((nodes - 1.0) / std::max(length - 1, 1)),
        last(nodes - 1) {}

  // The node before `at`, and the share of the way to the next.
  std::pair<int, double> Locate(double at) const {
    const double on_grid =
        std::clamp<double>((at >= period ? at - period : at) * per_pixel, 0, last);
    const int node = std::min(static_cast<int>(on_grid), last - 1);
    return {node, on_grid - node};
  }

  double period;
  double per_pixel;
  int last;
};

// Across and down. `sample` must have a deformation.
inline std::array<GridAxis, 2> AxesOf(const Original& sample) {
  return {GridAxis(sample.extent().width, sample.wrap_margin.width, sample.deformation.cols),
          GridAxis(sample.extent().height, sample.wrap_margin.height, sample.deformation.rows)};
}

}  // namespace texsynth
