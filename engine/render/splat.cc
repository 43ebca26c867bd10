#include "engine/render/splat.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/render/splat.cc"
#include <hwy/foreach_target.h>  // Must come before highway.h.
//
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace texsynth::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

void SplatRows(const float* kernel, int width, int rows, float gain, float* field, size_t stride) {
  const hn::CappedTag<float, kSplatLanes> d;
  const auto gains = hn::Set(d, gain);
  for (int y = 0; y < rows; ++y, kernel += width, field += stride) {
    for (int x = 0; x < width; x += static_cast<int>(hn::Lanes(d))) {
      // Not MulAdd: only some targets fuse it.
      const auto term = hn::Mul(gains, hn::LoadU(d, kernel + x));
      hn::StoreU(hn::Add(hn::LoadU(d, field + x), term), d, field + x);
    }
  }
}

}  // namespace texsynth::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace texsynth {

HWY_EXPORT(SplatRows);

void Splat(const float* kernel, int width, int rows, float gain, float* field, size_t stride) {
  HWY_DYNAMIC_DISPATCH(SplatRows)(kernel, width, rows, gain, field, stride);
}

}  // namespace texsynth
#endif  // HWY_ONCE
