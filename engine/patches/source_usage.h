// How often each part of the sample shows on the canvas.
#pragma once

#include "engine/image/source_map.h"
#include "engine/patches/block_statistics.h"

namespace texsynth {

// Counted on a grid of canvas pixels. The views of one sample are counted apart.
class SourceUsage {
 public:
  // A sample that tiles repeats after `period`, which is 0 on an axis where it does not. For
  // `flow`, see PatchPlan.
  SourceUsage(const BlockStatistics& statistics, cv::Size period, const Canvas& canvas,
              double flow);

  // Counts `window` of the canvas again. Call Update once all changes are counted.
  void Recount(const SourceMap& sources, cv::Rect window);
  void Update();

  // Up to `count` pixels of the canvas whose sources are the most overused, `apart` from each
  // other.
  std::vector<cv::Point> WorstSpots(int count, int apart) const;

  int BlockOf(cv::Point source) const { return rows_[source.y] + columns_[source.x]; }

  // What it costs to show block `to` once more and block `from` once less. Each is judged halfway
  // to its new count, so that a move never just shifts the overuse.
  float CostOfMove(int from, int to) const {
    return from == to ? 0 : if_more_[to] - if_less_[from];
  }

 private:
  // How much each block is used beyond its share if it had `more` counts: 0 for just enough, and
  // negative for too little.
  void MeasureExcess(float more, float* __restrict excesses) const;

  int block_;
  // See BlockStatistics. 0 where the sample repeats.
  cv::Mat1f shares_;
  double all_shares_ = 0;
  std::vector<float> weights_;
  int stride_;
  // The parts of a block's index, by the sample's row and column.
  std::vector<int> rows_;
  std::vector<int> columns_;
  // The block that each counted pixel shows, or -1.
  cv::Mat1i shown_;
  cv::Mat1i counts_;
  // The count that a block with a share of 1 should have.
  float fair_ = 1;
  // The excess of each block with half a copy more, and less.
  std::vector<float> if_more_;
  std::vector<float> if_less_;
};

}  // namespace texsynth
