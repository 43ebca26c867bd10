// Times the network's layers on one thread, beside a loop of their multiply-adds that reads no
// memory. Prints the multiply-adds a second of each, and the instruction set.
#include <algorithm>
#include <cstdio>
#include <ctime>
#include <string>
#include <utility>

#include "engine/image/memory.h"
#include "engine/image/points.h"
#include "engine/network/unet.h"
#include "engine/runtime/fixed_size_vectors.h"
#include "engine/runtime/random.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "tests/bench/network_timer.cc"
#include <hwy/foreach_target.h>  // Must come before highway.h.
//
#include <hwy/highway.h>

#include "engine/network/dot_products-inl.h"

HWY_BEFORE_NAMESPACE();
namespace texsynth::HWY_NAMESPACE {

template <bool kUsesVnni, int... kChains>
int64_t MultiplyInRegisters(std::integer_sequence<int, kChains...>) {
  constexpr int kRounds = 1 << 21;
  static volatile int32_t unknown = 3;
  DotProducts<kUsesVnni> chains[] = {(void(kChains), DotProducts<kUsesVnni>())...};
  const Sums weights = hn::Set(Wide(), unknown);
  (chains[kChains].Add(hn::Set(Wide(), unknown), weights), ...);
  // Each sum is its own next input, so that no product can be taken out of the loop.
  for (int round = 0; round < kRounds; ++round)
    (chains[kChains].Add(chains[kChains].sums(), weights), ...);
  unknown = (hn::GetLane(chains[kChains].sums()) ^ ...);
  return int64_t{2} * kRounds * sizeof...(kChains) * hn::MaxLanes(Wide());
}

// Returns the number of multiply-adds.
int64_t RunPeak() {
  constexpr auto kChains = std::make_integer_sequence<int, 12>();
  return HasVnni() ? MultiplyInRegisters<true>(kChains) : MultiplyInRegisters<false>(kChains);
}

std::string NameOfTarget() {
  return std::string(hwy::TargetName(HWY_TARGET)) + (HasVnni() ? "+VNNI" : "");
}

}  // namespace texsynth::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace texsynth {

HWY_EXPORT(RunPeak);
HWY_EXPORT(NameOfTarget);

namespace {

// `work` returns its number of operations.
template <typename Work>
double RateOf(const Work& work) {
  const std::clock_t start = std::clock();
  const auto operations = static_cast<double>(work());
  return operations * CLOCKS_PER_SEC / static_cast<double>(std::clock() - start);
}

void Measure() {
  // The size at which a job looks for cells.
  const Canvas canvas{{384, 384}};
  constexpr int kRepetitions = 15;
  TuneProcessMemory();
  Tensor input(canvas, 8);
  Random random(1);
  ForPoints({{}, canvas.size}, [&](cv::Point at) {
    std::generate_n(input.At(at.x, at.y), input.channels(),
                    [&] { return random.Between(-Tensor::kOne, Tensor::kOne); });
  });
  input.FillBorder();
  const auto runner = MakeThreadPool(1);
  double network = 0;
  double peak = 0;
  for (int i = 0; i < kRepetitions; ++i) {
    network = std::max(network, RateOf([&] {
                         RunUnet(input, *runner);
                         return kMultiplyAddsPerPixel * Area(canvas.size);
                       }));
    peak = std::max(peak, RateOf([] { return HWY_DYNAMIC_DISPATCH(RunPeak)(); }));
  }
  std::printf("%.3g %.3g %s\n", network, peak, HWY_DYNAMIC_DISPATCH(NameOfTarget)().c_str());
}

}  // namespace
}  // namespace texsynth

int main() { texsynth::Measure(); }
#endif  // HWY_ONCE
