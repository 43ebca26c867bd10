// What it costs to lay a patch over the canvas, and how much of it to keep.
#pragma once

#include <utility>
#include <vector>

#include "engine/analysis/task.h"
#include "engine/patches/source_usage.h"
#include "engine/seam/loop_cut.h"

namespace texsynth {

// The error of the seam between the canvas pixels copied from `here` and from `next`, which lies
// `step` further on: how far each is from the pixel that the other's patch has in its place.
int CutError(const Sample& sample, Source here, Source next, cv::Point step);

// One slot's part of the canvas, ready to have patches tried on it. Thread-safe.
class Overlay {
 public:
  // Looks at `window` of the canvas `sources`; both must outlive this, unchanged. Cuts stay within
  // `band` of the window's edge, and are worked out on every `stride`th pixel. The edges that run
  // along `joints` lie in joints, and are cut as they are.
  Overlay(const Task& task, const SourceMap& sources, cv::Rect window, int band, int stride,
          Orientation joints);

  // Makes each pixel cost `weight` times the excess use of its source, so that seams give way to
  // the parts of the sample that show too little. The window must have no empty pixel, and `usage`
  // must outlive this.
  void WeighUsage(const SourceUsage& usage, double weight);

  // The total error of the seams in the window now.
  int64_t present_cost() const { return present_cost_; }

  // About that total once the patch at `corner` is laid, plus the change in the cost of usage.
  int64_t CostWith(cv::Point corner) const;

  // The pixels of the window to take from that patch, and the total then. Empty pixels between
  // those of the thinned grid may be left out.
  LoopCut Cut(cv::Point corner) const;

 private:
  // `at` is relative to the window.
  Source SourceOf(cv::Point at) const { return sources_(ys_[at.y], xs_[at.x]); }
  bool Locked(cv::Point at) const { return !locked_.empty() && locked_(ys_[at.y], xs_[at.x]) != 0; }

  void ReadThinned();
  void ReadLocks();
  void AddOldSeams(cv::Point from, cv::Point step);
  int64_t AddUsage(cv::Point corner, cv::Mat1i& unary_cost) const;
  cv::Mat1w Errors(cv::Point corner) const;
  // The problem, and the part of the total that no choice of cut changes.
  std::pair<LoopProblem, int64_t> Problem(cv::Point corner) const;

  const Sample& sample_;
  const SourceMap& sources_;
  const cv::Mat1b& locked_;
  int stride_;
  // Where the window's columns and rows are on the canvas.
  std::vector<int> xs_;
  std::vector<int> ys_;
  // Every `stride_`th pixel of the window. The last is empty if none of them is locked.
  Features features_;
  cv::Mat1b known_;
  cv::Mat1b thin_locked_;
  // The indices there of each free pixel beside a locked one, and of that one.
  std::vector<std::pair<int, int>> lock_borders_;
  LoopProblem problem_;
  int64_t present_cost_ = 0;
  const SourceUsage* usage_ = nullptr;
  // The weight of usage for one pixel of the thinned grid.
  float usage_weight_ = 0;
  cv::Mat1i present_blocks_;
};

}  // namespace texsynth
