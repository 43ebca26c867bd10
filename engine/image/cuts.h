// Finds the cuts of a source map: where neighbouring pixels do not come from neighbours.
#pragma once

#include <algorithm>

#include "engine/image/source_map.h"

namespace texsynth {

// Calls visit(x, step) for each pixel of row `y` whose neighbour `step` away, to the right or
// below, is across a cut. The last column and row are compared with the first.
template <typename Visit>
void ForCutsInRow(const SourceMap& sources, int y, const Visit& visit) {
  constexpr int kBlock = 16;
  const Source* row = sources[y];
  const Source* lower = sources[Wrap(y + 1, sources.rows)];
  const int width = sources.cols;
  for (int start = 0; start < width; start += kBlock) {
    // Most blocks hold no cut, and this test of them compiles to vector code.
    if (start + kBlock < width) {
      Source breaks = 0;
      for (int x = start; x < start + kBlock; ++x) {
        breaks |= (row[x + 1] - row[x] - 1) | (lower[x] - row[x] - kSourceRow);
      }
      if (breaks == 0) continue;
    }
    for (int x = start; x < std::min(width, start + kBlock); ++x) {
      if (row[x + 1 < width ? x + 1 : 0] != row[x] + 1) visit(x, cv::Point(1, 0));
      if (lower[x] != row[x] + kSourceRow) visit(x, cv::Point(0, 1));
    }
  }
}

}  // namespace texsynth
