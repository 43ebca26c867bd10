#include "engine/runtime/context.h"

#include <algorithm>

namespace texsynth {

Context Context::Reseeded(uint64_t key) const {
  Context other = *this;
  other.random_ = Random(random_.Fork(key).Next());
  return other;
}

Context Context::Part(double from, double to, const char* stage) const {
  Context part = *this;
  part.from_ = from_ + span_ * from;
  part.span_ = span_ * (to - from);
  if (stage != nullptr) part.stage_ = stage;
  return part;
}

absl::Status Context::Checkpoint(double fraction) const {
  observer_->OnProgress(stage_, from_ + span_ * std::clamp(fraction, 0.0, 1.0));
  return Interruption();
}

absl::Status Context::ParallelFor(int count, absl::FunctionRef<void(int)> task) const {
  runner_->For(count, [&](int index) {
    if (!stopped()) task(index);
  });
  return Interruption();
}

absl::Status Context::ParallelRows(int width, int height,
                                   absl::FunctionRef<void(int begin, int end)> task) const {
  constexpr int kPixelsPerBand = 1 << 15;
  const int rows = std::max(1, kPixelsPerBand / std::max(1, width));
  return ParallelFor((height + rows - 1) / rows,
                     [&](int band) { task(band * rows, std::min(height, (band + 1) * rows)); });
}

absl::Status Context::Interruption() const {
  return stopped() ? absl::CancelledError("the computation was stopped") : absl::OkStatus();
}

}  // namespace texsynth
