// What a hole should look like, going by what lies around it.
#pragma once

#include "engine/image/source_map.h"
#include "engine/patches/block_statistics.h"

namespace texsynth {

// A patch in the middle of a wide hole overlaps nothing that was kept, so its fit cannot tell sky
// from ground. The tone, detail and contrast around the hole are therefore interpolated across it.
// Immutable.
class Surroundings {
 public:
  // `start` is a partial output on `canvas`.
  Surroundings(const BlockStatistics& statistics, const SourceMap& start, const Canvas& canvas);

  // The mean squared deviation of the patch at `corner` of the atlas from what `window` of the
  // canvas calls for. Unrelated regions give 1 or more.
  double Mismatch(cv::Rect window, cv::Point corner) const;

 private:
  int block_;
  // Means over a few blocks, since single ones differ by chance.
  cv::Mat_<BlockStatistics::Deviation> in_sample_;
  cv::Mat_<BlockStatistics::Deviation> on_canvas_;
};

}  // namespace texsynth
