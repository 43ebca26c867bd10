#include "engine/match/pixel_errors.h"

#include <algorithm>

#include "engine/image/features.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/match/pixel_errors.cc"
#include <hwy/foreach_target.h>  // Must come before highway.h.
//
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace texsynth::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

void ErrorsOfPixels(const cv::Vec4b* a, const cv::Vec4b* b, int count, uint16_t* errors) {
  int i = 0;
#if HWY_TARGET != HWY_SCALAR
  const hn::ScalableTag<int32_t> d32;
  const hn::Repartition<int16_t, decltype(d32)> d16;
  const hn::Repartition<uint16_t, decltype(d32)> du16;
  const hn::Repartition<uint8_t, decltype(d32)> d8;
  const hn::Rebind<uint16_t, decltype(d32)> narrow;
  for (const int lanes = static_cast<int>(hn::Lanes(d32)); i + lanes <= count; i += lanes) {
    const auto x = hn::LoadU(d8, a[i].val);
    const auto y = hn::LoadU(d8, b[i].val);
    const auto apart = hn::BitCast(du16, hn::Or(hn::SaturatedSub(x, y), hn::SaturatedSub(y, x)));
    const auto even = hn::BitCast(d16, hn::And(apart, hn::Set(du16, 255)));
    const auto odd = hn::BitCast(d16, hn::ShiftRight<8>(apart));
    auto other = hn::Zero(d32);
    auto sum = hn::ReorderWidenMulAccumulate(d32, even, even, hn::Zero(d32), other);
    sum = hn::ReorderWidenMulAccumulate(d32, odd, odd, sum, other);
    hn::StoreU(hn::DemoteTo(narrow, hn::RearrangeToOddPlusEven(sum, other)), narrow, errors + i);
  }
#endif
  for (; i < count; ++i) errors[i] = std::min(SquaredDifference(a[i], b[i]), 65535);
}

}  // namespace texsynth::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace texsynth {

HWY_EXPORT(ErrorsOfPixels);

void PixelErrors(const cv::Vec4b* a, const cv::Vec4b* b, int count, uint16_t* errors) {
  HWY_DYNAMIC_DISPATCH(ErrorsOfPixels)(a, b, count, errors);
}

}  // namespace texsynth
#endif  // HWY_ONCE
