#include "engine/codec/png_filters.h"

#include <cstdlib>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/codec/png_filters.cc"
#include <hwy/foreach_target.h>  // Must come before highway.h.
//
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace texsynth::HWY_NAMESPACE {
namespace {
namespace hn = hwy::HWY_NAMESPACE;

// What a filter predicts for byte `i`, from the bytes before it.
HWY_INLINE int Prediction(PngFilter filter, const uint8_t* row, const uint8_t* above, size_t i,
                          size_t step) {
  const int left = i < step ? 0 : row[i - step];
  const int up = above[i];
  const int corner = i < step ? 0 : above[i - step];
  if (filter == PngFilter::kSub) return left;
  if (filter == PngFilter::kAverage) return (left + up) / 2;
  const int from_left = std::abs(up - corner);
  const int from_up = std::abs(left - corner);
  const int from_corner = std::abs(left + up - 2 * corner);
  if (from_left <= from_up && from_left <= from_corner) return left;
  return from_up <= from_corner ? up : corner;
}

// Undoes a filter that depends on the pixel to the left, so a vector holds one pixel. The speed is
// that of the chain of operations from `left` to the next `left`.
template <PngFilter kFilter>
void UnfilterPixels(const uint8_t* filtered, const uint8_t* above, size_t size, int step,
                    uint8_t* row) {
#if HWY_TARGET == HWY_SCALAR
  for (size_t i = 0; i < size; ++i) row[i] = filtered[i] + Prediction(kFilter, row, above, i, step);
#else
  const hn::FixedTag<int16_t, 8> wide;
  const hn::Rebind<uint8_t, decltype(wide)> narrow;
  const hn::Repartition<uint8_t, decltype(wide)> bytes;
  auto left = hn::Zero(wide);
  auto corner = hn::Zero(wide);
  for (size_t i = 0; i < size; i += step) {
    const auto up = hn::PromoteTo(wide, hn::LoadU(narrow, above + i));
    auto prediction = left;
    if constexpr (kFilter == PngFilter::kAverage) {
      prediction = hn::ShiftRight<1>(hn::Add(left, up));
    } else if constexpr (kFilter == PngFilter::kPaeth) {
      // Prediction's choice, as two comparisons that do not wait for each other.
      const auto threshold = hn::Sub(hn::Sub(hn::Add(hn::Add(corner, corner), corner), up), left);
      const auto low = hn::Min(left, up);
      const auto high = hn::Max(left, up);
      prediction = hn::IfThenElse(hn::Gt(threshold, low),
                                  hn::IfThenElse(hn::Gt(high, threshold), corner, low), high);
    }
    corner = up;
    const auto error = hn::PromoteTo(wide, hn::LoadU(narrow, filtered + i));
    // A sum of bytes drops the carry.
    left = hn::BitCast(wide, hn::Add(hn::BitCast(bytes, prediction), hn::BitCast(bytes, error)));
    hn::StoreU(hn::DemoteTo(narrow, left), narrow, row + i);
  }
#endif
}

void UnfilterUp(const uint8_t* filtered, const uint8_t* above, size_t size, uint8_t* row) {
  const hn::ScalableTag<uint8_t> tag;
  size_t i = 0;
  for (; i + hn::Lanes(tag) <= size; i += hn::Lanes(tag))
    hn::StoreU(hn::Add(hn::LoadU(tag, filtered + i), hn::LoadU(tag, above + i)), tag, row + i);
  for (; i < size; ++i) row[i] = filtered[i] + above[i];
}

}  // namespace

void PaethFilterRow(const uint8_t* row, const uint8_t* above, size_t size, int step,
                    uint8_t* filtered) {
  size_t i = 0;
  const auto filter_bytes = [&](size_t end) {
    for (; i < end; ++i) filtered[i] = row[i] - Prediction(PngFilter::kPaeth, row, above, i, step);
  };
  filter_bytes(step);
  const hn::ScalableTag<uint8_t> tag;
  for (; i + hn::Lanes(tag) <= size; i += hn::Lanes(tag)) {
    const auto left = hn::LoadU(tag, row + i - step);
    const auto up = hn::LoadU(tag, above + i);
    const auto corner = hn::LoadU(tag, above + i - step);
    const auto low = hn::Min(left, up);
    const auto high = hn::Max(left, up);
    // Of the two others, the one that is at least twice as far from the corner wins, if any.
    const auto below = hn::SaturatedSub(corner, low);
    const auto beyond = hn::SaturatedSub(high, corner);
    const auto zero = hn::Zero(tag);
    const auto takes_low = hn::Eq(hn::SaturatedSub(beyond, hn::SaturatedSub(below, beyond)), zero);
    const auto takes_high = hn::Eq(hn::SaturatedSub(below, hn::SaturatedSub(beyond, below)), zero);
    const auto prediction =
        hn::IfThenElse(takes_high, high, hn::IfThenElse(takes_low, low, corner));
    hn::StoreU(hn::Sub(hn::LoadU(tag, row + i), prediction), tag, filtered + i);
  }
  filter_bytes(size);
}

void UnfilterRow(PngFilter filter, const uint8_t* filtered, const uint8_t* above, size_t size,
                 int step, uint8_t* row) {
  using enum PngFilter;
  if (filter == kNone) std::memmove(row, filtered, size);
  if (filter == kSub) UnfilterPixels<kSub>(filtered, above, size, step, row);
  if (filter == kUp) UnfilterUp(filtered, above, size, row);
  if (filter == kAverage) UnfilterPixels<kAverage>(filtered, above, size, step, row);
  if (filter == kPaeth) UnfilterPixels<kPaeth>(filtered, above, size, step, row);
}

}  // namespace texsynth::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace texsynth {

HWY_EXPORT(PaethFilterRow);
HWY_EXPORT(UnfilterRow);

void PaethFilterPngRow(const uint8_t* row, const uint8_t* above, size_t size, int step,
                       uint8_t* filtered) {
  HWY_DYNAMIC_DISPATCH(PaethFilterRow)(row, above, size, step, filtered);
}

void UnfilterPngRow(PngFilter filter, const uint8_t* filtered, const uint8_t* above, size_t size,
                    int step, uint8_t* row) {
  HWY_DYNAMIC_DISPATCH(UnfilterRow)(filter, filtered, above, size, step, row);
}

}  // namespace texsynth
#endif  // HWY_ONCE
