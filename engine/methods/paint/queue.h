// The order in which paint visits the canvas: the paper's synthesis queue.
#pragma once

#include <cstdint>
#include <deque>
#include <vector>

#include "absl/status/statusor.h"
#include "engine/image/source_map.h"
#include "engine/runtime/context.h"

namespace texsynth {

// The painted pixel that is nearest the mean of them all. There must be one.
cv::Point MiddleOfPainting(const cv::Mat1b& painted);

// Holds each pixel at most once, so synthesis always ends. For one thread.
class SynthesisQueue {
 public:
  // Queues the painted pixels outward from `start`, or with none in scanline order.
  static absl::StatusOr<SynthesisQueue> Create(const cv::Mat1b& painted, const cv::Point* start,
                                               int max_growth, const Context& context);

  bool empty() const { return pixels_.empty(); }
  size_t size() const { return pixels_.size(); }
  cv::Point Pop();

  // Queues `neighbor`, which is beside the foreground pixel `from`, unless it was queued before or
  // that takes more than max_growth steps from the painting.
  void Grow(cv::Point from, cv::Point neighbor);

 private:
  static constexpr uint16_t kNotQueued = UINT16_MAX;

  SynthesisQueue() = default;

  int max_growth_ = 0;
  // The steps of growth that led to each pixel.
  cv::Mat1w growth_;
  // Packed like sources, to halve the memory.
  std::deque<Source> pixels_;
};

}  // namespace texsynth
