// What each part of the sample looks like, in coarse blocks.
#pragma once

#include <opencv2/core/mat.hpp>

#include "engine/analysis/sample.h"
#include "engine/render/mapping.h"
#include "engine/runtime/runner.h"

namespace texsynth {

struct BlockStatistics {
  // How a block differs from the whole sample, relative to it: in each channel's mean, in fine
  // detail and in contrast. These average zero over the sample, and over an output that is true to
  // it.
  using Deviation = cv::Vec6f;

  // Side of a block in pixels.
  int block = 0;
  int usable_blocks = 0;
  // The squared difference that two unrelated pixels have on average.
  double typical_error = 0;
  cv::Mat_<Deviation> deviations;
  // 0 for ordinary blocks; up to 3 for those of something that catches the eye.
  cv::Mat1f landmarks;
  // How often each block should show, relative to an ordinary one: less for a landmark, and 0 where
  // it is not usable.
  cv::Mat1f shares;
};

// Blocks are a small fraction of `patch`.
BlockStatistics MeasureBlocks(const Sample& sample, int patch, Orientation orientation,
                              Runner& runner);

}  // namespace texsynth
