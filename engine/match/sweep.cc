#include "engine/match/sweep.h"

#include <algorithm>

#include "engine/runtime/status.h"

namespace texsynth {

absl::Status SweepInBands(int height, int gap, const Context& context,
                          absl::FunctionRef<void(int begin, int end)> task) {
  const int rows = std::max(gap, std::clamp(height / 8, 4, 32));
  // The count is even, so that the first and last bands, which touch on a torus, never run
  // together.
  const int bands = 2 * std::max(1, height / (2 * rows));
  for (const int parity : {0, 1}) {
    TEXSYNTH_RETURN_IF_ERROR(context.ParallelFor(bands / 2, [&](int pair) {
      const int band = 2 * pair + parity;
      task(band * height / bands, (band + 1) * height / bands);
    }));
    TEXSYNTH_RETURN_IF_ERROR(context.Checkpoint((parity + 1) / 2.0));
  }
  return absl::OkStatus();
}

void VisitBand(int width, int begin, int end, int forward, const Context& context,
               absl::FunctionRef<void(cv::Point)> visit) {
  for (int row = 0; row < end - begin; ++row) {
    for (int column = 0; column < width && !context.stopped(); ++column) {
      visit(forward > 0 ? cv::Point(column, begin + row)
                        : cv::Point(width - 1 - column, end - 1 - row));
    }
  }
}

}  // namespace texsynth
