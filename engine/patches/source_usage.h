// How often each part of the sample shows on the canvas.
#pragma once

#include "engine/image/source_map.h"
#include "engine/patches/block_statistics.h"

namespace texsynth {

// Counted on a grid of canvas pixels. The views of one sample are counted apart.
class SourceUsage {
 public:
  // `statistics` must outlive this.
  SourceUsage(const BlockStatistics& statistics, const Canvas& canvas);

  // Counts `window` of the canvas again. Call Update once all changes are counted.
  void Recount(const SourceMap& sources, cv::Rect window);
  void Update();

  // For each block, how much it is used beyond its share: 0 for just enough, and negative for too
  // little. It grows faster towards the extremes.
  const cv::Mat1f& excess() const { return excess_; }

  // Up to `count` pixels of the canvas whose sources are the most overused, `apart` from each
  // other.
  std::vector<cv::Point> WorstSpots(int count, int apart) const;

  float ExcessAt(cv::Point source) const { return excess_[0][BlockOf(source)]; }

 private:
  int BlockOf(cv::Point source) const { return rows_[source.y] + columns_[source.x]; }

  const BlockStatistics* statistics_;
  int stride_;
  // The parts of a block's index, by the sample's row and column.
  std::vector<int> rows_;
  std::vector<int> columns_;
  // The block that each counted pixel shows, or -1.
  cv::Mat1i shown_;
  cv::Mat1i counts_;
  cv::Mat1f excess_;
};

}  // namespace texsynth
