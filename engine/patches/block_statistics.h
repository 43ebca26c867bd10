// What each part of the sample looks like, in coarse cells.
#pragma once

#include <opencv2/core/mat.hpp>

#include "engine/analysis/sample.h"
#include "engine/analysis/structure.h"

namespace texsynth {

struct BlockStatistics {
  // How a cell differs from the whole sample, relative to it: in each channel's mean, in fine
  // detail and in contrast. They average zero over the sample, and over an output that is true to
  // it.
  using Traits = cv::Vec6f;

  // Side of a cell in pixels.
  int cell = 0;
  int usable_cells = 0;
  // The squared difference that two unrelated pixels have on average.
  double typical_error = 0;
  cv::Mat_<Traits> traits;
  // 0 for ordinary cells; up to 3 for those of something that catches the eye.
  cv::Mat1f landmarks;
};

// Cells are a small fraction of `patch`.
BlockStatistics MeasureBlocks(const Sample& sample, int patch, Orientation orientation);

}  // namespace texsynth
