#include "engine/methods/gibbs/envelope.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/methods/gibbs/envelope.cc"
#include <hwy/foreach_target.h>  // Must come before highway.h.
//
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace texsynth::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// Lanes are palette entries, so nothing is compared across them.
void TwoLowest(std::span<const Curve> curves, const int32_t* table, int length, int32_t* lowest,
               int32_t* second) {
  const hn::CappedTag<int32_t, kEnvelopeBlock / 2> d;
  const int lanes = static_cast<int>(hn::Lanes(d));
  for (int first = 0; first < length; first += 2 * lanes) {
    hn::Vec<decltype(d)> low[2];
    hn::Vec<decltype(d)> next[2];
    for (int i = 0; i < 2; ++i) low[i] = next[i] = hn::Set(d, INT32_MAX);
    for (const Curve& curve : curves) {
      const auto lift = hn::Set(d, curve.lift);
      for (int i = 0; i < 2; ++i) {
        const auto value = hn::Add(lift, hn::LoadU(d, table + curve.start + first + i * lanes));
        next[i] = hn::Min(next[i], hn::Max(low[i], value));
        low[i] = hn::Min(low[i], value);
      }
    }
    for (int i = 0; i < 2; ++i) {
      hn::StoreU(low[i], d, lowest + first + i * lanes);
      hn::StoreU(next[i], d, second + first + i * lanes);
    }
  }
}

void ScaledRows(std::span<const Curve> curves, const double* scales, const double* table,
                int length, double* sums) {
  constexpr int kVectors = 4;
  const hn::CappedTag<double, kEnvelopeBlock / kVectors> d;
  const int lanes = static_cast<int>(hn::Lanes(d));
  for (int first = 0; first < length; first += kVectors * lanes) {
    hn::Vec<decltype(d)> totals[kVectors];
    for (auto& total : totals) total = hn::Zero(d);
    for (size_t i = 0; i < curves.size(); ++i) {
      const auto scale = hn::Set(d, scales[i]);
      const double* row = table + curves[i].start + first;
      // Not MulAdd: only some targets fuse it.
      for (int v = 0; v < kVectors; ++v) {
        totals[v] = hn::Add(totals[v], hn::Mul(scale, hn::LoadU(d, row + v * lanes)));
      }
    }
    for (int v = 0; v < kVectors; ++v) hn::StoreU(totals[v], d, sums + first + v * lanes);
  }
}

}  // namespace texsynth::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace texsynth {

HWY_EXPORT(TwoLowest);
HWY_EXPORT(ScaledRows);

void SumScaledRows(std::span<const Curve> curves, const double* scales, const double* table,
                   int length, double* sums) {
  HWY_DYNAMIC_DISPATCH(ScaledRows)(curves, scales, table, length, sums);
}

void LowerEnvelope(std::span<const Curve> curves, const int32_t* table, int length, int32_t* lowest,
                   int32_t* second) {
  HWY_DYNAMIC_DISPATCH(TwoLowest)(curves, table, length, lowest, second);
}

}  // namespace texsynth
#endif  // HWY_ONCE
