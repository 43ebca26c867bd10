// Makes a pattern tile if the sample must not be resampled, by stretching the result instead.
#pragma once

#include <optional>

#include "engine/analysis/pattern.h"
#include "engine/analysis/task.h"

namespace texsynth {

// The task is solved on a canvas of whole periods, a little larger or smaller. The open bands
// around the locked middle, or all if there is none, are then stretched to the size that was asked
// for.
class BandFit {
 public:
  // Empty if the pattern has no period, or if the bands would
  // have to stretch too far; without `may_stretch`, at all.
  static std::optional<BandFit> Find(const Task& task, const Pattern& pattern, bool may_stretch);

  // The canvas to solve on, and how far the kept pixels move to it.
  const Canvas& canvas() const { return canvas_; }
  cv::Point Shift() const { return static_cast<cv::Point>(canvas_.size - size_) / 2; }

  // A length on that canvas which is at least `length` after any stretch.
  static int Unstretched(int length) { return length * 4 / 3 + 2; }

  // The `known` pixels on that canvas, and a `solved` one on the canvas that was asked for.
  Mapping OnFittedCanvas(const Mapping& known) const;
  absl::StatusOr<Mapping> Finish(const Mapping& solved, const Context& context) const;

 private:
  BandFit() = default;

  Canvas canvas_;
  cv::Size size_;
  // The bounds of the locked pixels, on the canvas that was asked for.
  cv::Rect middle_;
};

}  // namespace texsynth
