#include "engine/match/usage.h"

#include <algorithm>

#include "engine/runtime/random.h"

namespace texsynth {
namespace {

int64_t MeanDistance(const Exemplar& exemplar, const Window& window) {
  constexpr int kPairs = 512;
  const std::vector<Source>& centers = exemplar.centers();
  Random random(0);
  const auto pick = [&] { return centers[random.Below(static_cast<int>(centers.size()))]; };
  Neighborhood neighborhood(exemplar);
  int64_t sum = 0;
  for (int i = 0; i < kPairs; ++i) {
    neighborhood.Read(window, pick());
    const Source other = pick();
    int64_t distance = 0;
    neighborhood.Distances({&other, 1}, &distance);
    sum += distance;
  }
  return sum / kPairs;
}

}  // namespace

Usage::Usage(const Exemplar& exemplar, const Window& window, double share)
    : exemplar_(&exemplar),
      price_(static_cast<int64_t>(share * static_cast<double>(MeanDistance(exemplar, window)))),
      counts_(exemplar.size().area()) {}

void Usage::Record(Source source) {
  uint16_t& count = counts_[exemplar_->IndexOf(source)];
  count = std::min(count + kOneCopy, int{UINT16_MAX});
  if (++since_fading_ < counts_.size()) return;
  since_fading_ = 0;
  for (uint16_t& other : counts_) other /= 2;
}

}  // namespace texsynth
