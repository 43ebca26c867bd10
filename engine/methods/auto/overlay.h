// What it costs to lay a patch over the canvas, and how much of it to keep.
#pragma once

#include <utility>

#include "engine/methods/method.h"
#include "engine/methods/patchwork.h"
#include "engine/seam/loop_cut.h"

namespace texsynth {

// The error of the cut between the canvas pixels copied from `here` and from `next`, which lies
// `step` further on: how far each is from what the other's patch would have gone on with.
int CutError(const Sample& sample, Source here, Source next, cv::Point step);

// One slot's part of the canvas, ready to have patches tried on it. Thread-safe.
class Overlay {
 public:
  // `window` is the canvas in `rect`; it and `task` must outlive this. Cuts stay within `band` of
  // its edge, and are worked out on every `stride`th pixel.
  Overlay(const Task& task, cv::Rect rect, const Patchwork::Window& window, int band, int stride);

  // The total error of the cuts in the window now.
  int64_t present_cost() const { return present_cost_; }

  // About that total once the patch at `corner` is laid.
  int64_t CostWith(cv::Point corner) const;

  // The pixels of the window to take from that patch, and the total then.
  LoopCut Cut(cv::Point corner) const;

 private:
  void StakeOldCuts();
  cv::Mat1w Errors(cv::Point corner) const;
  // The problem, and the part of the total that no choice of cut changes.
  std::pair<LoopProblem, int64_t> Pose(cv::Point corner) const;

  const Sample& sample_;
  const Patchwork::Window& window_;
  int stride_;
  // Empty if nothing in the window is locked.
  cv::Mat1b locked_;
  // Every `stride_`th pixel of the window.
  Features features_;
  cv::Mat1b known_;
  cv::Mat1b thin_locked_;
  LoopProblem problem_;
  int64_t present_cost_ = 0;
};

}  // namespace texsynth
