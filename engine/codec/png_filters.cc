#include "engine/codec/png_filters.h"

#include <algorithm>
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
class Unfilterer {
 public:
  HWY_INLINE Unfilterer(const uint8_t* filtered, const uint8_t* above, int step, uint8_t* row)
      : filtered_(filtered), above_(above), step_(step), row_(row) {}

  // Restores the pixel at byte `i`, which must be the next, and may spoil the 7 bytes after it.
  HWY_INLINE void Restore(size_t i) {
#if HWY_TARGET == HWY_SCALAR
    for (size_t end = i + step_; i < end; ++i)
      row_[i] = filtered_[i] + Prediction(kFilter, row_, above_, i, step_);
#else
    const hn::Rebind<uint8_t, Wide> narrow;
    const hn::Repartition<uint8_t, Wide> bytes;
    const auto up = hn::PromoteTo(Wide(), hn::LoadU(narrow, above_ + i));
    auto prediction = left_;
    if constexpr (kFilter == PngFilter::kAverage) {
      prediction = hn::ShiftRight<1>(hn::Add(left_, up));
    } else if constexpr (kFilter == PngFilter::kPaeth) {
      // Prediction's choice, as two comparisons that do not wait for each other.
      const auto threshold =
          hn::Sub(hn::Sub(hn::Add(hn::Add(corner_, corner_), corner_), up), left_);
      const auto low = hn::Min(left_, up);
      const auto high = hn::Max(left_, up);
      prediction = hn::IfThenElse(hn::Gt(threshold, low),
                                  hn::IfThenElse(hn::Gt(high, threshold), corner_, low), high);
    }
    corner_ = up;
    const auto error = hn::PromoteTo(Wide(), hn::LoadU(narrow, filtered_ + i));
    // A sum of bytes drops the carry.
    left_ = hn::BitCast(Wide(), hn::Add(hn::BitCast(bytes, prediction), hn::BitCast(bytes, error)));
    hn::StoreU(hn::DemoteTo(narrow, left_), narrow, row_ + i);
#endif
  }

 private:
  const uint8_t* filtered_;
  const uint8_t* above_;
  [[maybe_unused]] int step_;
  uint8_t* row_;
#if HWY_TARGET != HWY_SCALAR
  using Wide = hn::FixedTag<int16_t, 8>;
  hn::Vec<Wide> left_ = hn::Zero(Wide());
  hn::Vec<Wide> corner_ = hn::Zero(Wide());
#endif
};

template <PngFilter kFilter>
void UnfilterPixels(const uint8_t* filtered, const uint8_t* above, size_t size, int step,
                    uint8_t* row) {
  Unfilterer<kFilter> unfilterer(filtered, above, step, row);
  for (size_t i = 0; i < size; i += step) unfilterer.Restore(i);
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

void UnfilterTwoRows(const uint8_t* filtered, const uint8_t* above, size_t size, int step,
                     uint8_t* first, uint8_t* second) {
  Unfilterer<PngFilter::kPaeth> upper(filtered, above, step, first);
  Unfilterer<PngFilter::kPaeth> lower(filtered + size + 1, first, step, second);
  // A load that spans several recent stores would wait for them.
  const size_t lag = std::min(size, size_t{64} * step);
  size_t i = 0;
  for (; i < lag; i += step) upper.Restore(i);
  for (; i < size; i += step) {
    upper.Restore(i);
    lower.Restore(i - lag);
  }
  for (i -= lag; i < size; i += step) lower.Restore(i);
}

}  // namespace texsynth::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace texsynth {

HWY_EXPORT(PaethFilterRow);
HWY_EXPORT(UnfilterRow);
HWY_EXPORT(UnfilterTwoRows);

void PaethFilterPngRow(const uint8_t* row, const uint8_t* above, size_t size, int step,
                       uint8_t* filtered) {
  HWY_DYNAMIC_DISPATCH(PaethFilterRow)(row, above, size, step, filtered);
}

void UnfilterPngRow(PngFilter filter, const uint8_t* filtered, const uint8_t* above, size_t size,
                    int step, uint8_t* row) {
  HWY_DYNAMIC_DISPATCH(UnfilterRow)(filter, filtered, above, size, step, row);
}

void UnfilterTwoPaethRows(const uint8_t* filtered, const uint8_t* above, size_t size, int step,
                          uint8_t* first, uint8_t* second) {
  HWY_DYNAMIC_DISPATCH(UnfilterTwoRows)(filtered, above, size, step, first, second);
}

}  // namespace texsynth
#endif  // HWY_ONCE
