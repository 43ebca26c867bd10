#include "tests/support/runners.h"

#include <numeric>
#include <utility>

namespace texsynth {

void ShuffledRunner::For(int count, absl::FunctionRef<void(int)> task) {
  if (count <= 0) return;
  std::vector<int> order(count);
  std::iota(order.begin(), order.end(), 0);
  for (int i = count - 1; i > 0; --i) std::swap(order[i], order[random_.Below(i + 1)]);
  for (const int index : order) task(index);
}

void RecordingObserver::OnProgress(absl::string_view /*stage*/, double fraction) {
  fractions_.push_back(fraction);
  ++reports_;
}

Context TestContext(uint64_t seed) {
  static Runner* const pool = MakeThreadPool().release();
  static Observer observer;
  return {*pool, observer, seed};
}

}  // namespace texsynth
