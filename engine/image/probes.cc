#include "engine/image/probes.h"

#include "engine/runtime/random.h"

namespace texsynth {

std::vector<cv::Point> Probes(cv::Size size, const cv::Mat1b& usable) {
  constexpr size_t kWanted = 4096;
  std::vector<cv::Point> probes;
  Random random(0);
  for (size_t tries = 0; tries < 16 * kWanted && probes.size() < kWanted; ++tries) {
    const cv::Point probe{random.Below(size.width), random.Below(size.height)};
    if (usable.empty() || usable(probe) != 0) probes.push_back(probe);
  }
  if (probes.empty()) probes.emplace_back();
  return probes;
}

}  // namespace texsynth
