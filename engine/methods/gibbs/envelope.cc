#include "engine/methods/gibbs/envelope.h"

#include <algorithm>
#include <bit>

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

void Columns(const cv::Vec4b* pixels, const int32_t* places, int count, cv::Vec4b* columns) {
#if HWY_TARGET == HWY_SCALAR
  for (int i = 0; i < count; ++i) {
    for (int j = 0; j < kColumnsAtOnce; ++j) columns[j * count + i] = pixels[places[i] + j];
  }
#else
  const hn::Full128<uint8_t> d8;
  const hn::Full128<uint32_t> d32;
  const hn::Full128<uint64_t> d64;
  for (int i = 0; i < count; i += 4) {
    const auto row = [&](int r) {
      return hn::BitCast(d32, hn::LoadU(d8, pixels[places[i + r]].val));
    };
    const auto a = row(0);
    const auto b = row(1);
    const auto c = row(2);
    const auto d = row(3);
    const auto store = [&](int j, auto first, auto second) {
      const auto low = hn::BitCast(d64, first);
      const auto high = hn::BitCast(d64, second);
      cv::Vec4b* out = columns + j * count + i;
      hn::StoreU(hn::BitCast(d8, hn::InterleaveLower(d64, low, high)), d8, out[0].val);
      hn::StoreU(hn::BitCast(d8, hn::InterleaveUpper(d64, low, high)), d8, out[count].val);
    };
    store(0, hn::InterleaveLower(d32, a, b), hn::InterleaveLower(d32, c, d));
    store(2, hn::InterleaveUpper(d32, a, b), hn::InterleaveUpper(d32, c, d));
  }
#endif
}

using TermTag = hn::CappedTag<int32_t, kTermBlock>;
using TermVector = hn::Vec<TermTag>;

HWY_INLINE TermVector LoadColors(const cv::Vec4b* colors) {
  return hn::LoadU(TermTag(), reinterpret_cast<const int32_t*>(colors));
}

HWY_INLINE TermVector SetColor(const cv::Vec4b& color) {
  int32_t word = 0;
  hwy::CopyBytes<4>(color.val, &word);
  return hn::Set(TermTag(), word);
}

// Each lane holds the four channels of a colour.
HWY_INLINE TermVector SquaredDifferences(TermVector a, TermVector b) {
  const TermTag d;
  auto sum = hn::Zero(d);
#if HWY_TARGET == HWY_SCALAR
  for (int shift = 0; shift < 32; shift += 8) {
    const int apart = (hn::GetLane(a) >> shift & 255) - (hn::GetLane(b) >> shift & 255);
    sum = hn::Add(sum, hn::Set(d, apart * apart));
  }
  return sum;
#else
  const hn::Repartition<int16_t, TermTag> d16;
  const hn::Repartition<uint16_t, TermTag> du16;
  const auto x = hn::BitCast(du16, a);
  const auto y = hn::BitCast(du16, b);
  const auto low = hn::Set(du16, 255);
  const auto even = hn::BitCast(d16, hn::Sub(hn::And(x, low), hn::And(y, low)));
  const auto odd = hn::BitCast(d16, hn::Sub(hn::ShiftRight<8>(x), hn::ShiftRight<8>(y)));
  auto other = hn::Zero(d);
  sum = hn::ReorderWidenMulAccumulate(d, even, even, sum, other);
  sum = hn::ReorderWidenMulAccumulate(d, odd, odd, sum, other);
  return hn::RearrangeToOddPlusEven(sum, other);
#endif
}

void RecolorTerms(std::span<const Terms> patches, int count, const cv::Vec4b& from,
                  const cv::Vec4b& to) {
  const TermTag d;
  const TermVector before = SetColor(from);
  const TermVector after = SetColor(to);
  for (const Terms& patch : patches) {
    int32_t* distances = patch.distances;
    const cv::Vec4b* theirs = patch.colors;
    for (int i = 0; i < count; i += static_cast<int>(hn::Lanes(d))) {
      const TermVector colors = LoadColors(theirs + i);
      const auto change =
          hn::Sub(SquaredDifferences(colors, after), SquaredDifferences(colors, before));
      hn::StoreU(hn::Add(hn::LoadU(d, distances + i), change), d, distances + i);
    }
  }
}

// Lists the terms whose lift, measured from the least distance, is under `tables.above`.
HWY_INLINE int NearTerms(const Terms& patch, int count, TermVector current,
                         const LikelihoodTables& tables, Curve* near) {
  const TermTag d;
  const int lanes = static_cast<int>(hn::Lanes(d));
  const int32_t* distances = patch.distances;
  const cv::Vec4b* colors = patch.colors;
  const int32_t* places = patch.places;
  const uint8_t* indices = patch.indices;
  const int stride = tables.stride;
  auto least = hn::LoadU(d, distances);
  for (int i = lanes; i < count; i += lanes) least = hn::Min(least, hn::LoadU(d, distances + i));
  least = hn::MinOfLanes(d, least);
  const auto above = hn::Set(d, tables.above);
  constexpr int kGroup = 64;
  int found = 0;
  for (int first = 0; first < count; first += kGroup) {
    HWY_ALIGN int32_t lifts[kGroup];
    // Not CompressStore, which copies a whole table at each call in Highway 1.0.
    uint64_t chosen = 0;
    for (int i = 0, end = std::min(kGroup, count - first); i < end; i += lanes) {
      const auto lift = hn::Sub(hn::Sub(hn::LoadU(d, distances + first + i), least),
                                SquaredDifferences(LoadColors(colors + first + i), current));
      hn::Store(lift, d, lifts + i);
      uint8_t bits[8];
      hn::StoreMaskBits(d, hn::Lt(lift, above), bits);
      chosen |= uint64_t{bits[0]} << i;
    }
    for (; chosen != 0; chosen &= chosen - 1) {
      const int i = std::countr_zero(chosen);
      near[found++] = {lifts[i], indices[places[first + i]] * stride};
    }
  }
  return found;
}

bool Bounds(std::span<const Terms> patches, int count, const cv::Vec4b& current,
            const LikelihoodTables& tables, Curve* near, double* lower, double* upper) {
  constexpr int kVectors = 8;
  const hn::CappedTag<double, kEnvelopeBlock / kVectors> d;
  const int lanes = static_cast<int>(hn::Lanes(d));
  // Smaller products are rounded outward, which keeps them clear of slow subnormal numbers.
  const auto tiny = hn::Set(d, 1e-200);
  std::fill_n(lower, tables.stride, 1);
  std::fill_n(upper, tables.stride, 1);
  for (const Terms& patch : patches) {
    const int found = NearTerms(patch, count, SetColor(current), tables, near);
    for (int first = 0; first < tables.stride; first += kVectors * lanes) {
      hn::Vec<decltype(d)> sums[kVectors];
      for (auto& sum : sums) sum = hn::Zero(d);
      double total = 0;
      for (int i = 0; i < found; ++i) {
        if (near[i].lift < -tables.below) return false;
        const double scale = tables.scales[near[i].lift];
        total += scale;
        const double* row = tables.similarities + near[i].start + first;
        for (int v = 0; v < kVectors; ++v) {
          sums[v] = hn::Add(sums[v], hn::Mul(hn::Set(d, scale), hn::LoadU(d, row + v * lanes)));
        }
      }
      // No factor is then much over 1. The extra term covers the similarities that were cut to
      // zero.
      const auto unit = hn::Set(d, 1 / total);
      const auto rest = hn::Set(d, (count - found + 1) * tables.scales[tables.above]);
      for (int v = 0; v < kVectors; ++v) {
        const int at = first + v * lanes;
        const auto low = hn::Mul(hn::LoadU(d, lower + at), hn::Mul(sums[v], unit));
        const auto high = hn::Mul(hn::LoadU(d, upper + at), hn::Mul(hn::Add(sums[v], rest), unit));
        hn::StoreU(hn::IfThenZeroElse(hn::Lt(low, tiny), low), d, lower + at);
        hn::StoreU(hn::Max(high, tiny), d, upper + at);
      }
    }
  }
  return true;
}

}  // namespace texsynth::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace texsynth {

HWY_EXPORT(TwoLowest);
HWY_EXPORT(ScaledRows);
HWY_EXPORT(Columns);
HWY_EXPORT(RecolorTerms);
HWY_EXPORT(Bounds);

void ReadColumns(const cv::Vec4b* pixels, const int32_t* places, int count, cv::Vec4b* columns) {
  HWY_DYNAMIC_DISPATCH(Columns)(pixels, places, count, columns);
}

void Recolor(std::span<const Terms> patches, int count, const cv::Vec4b& from,
             const cv::Vec4b& to) {
  HWY_DYNAMIC_DISPATCH(RecolorTerms)(patches, count, from, to);
}

bool BoundLikelihoods(std::span<const Terms> patches, int count, const cv::Vec4b& current,
                      const LikelihoodTables& tables, Curve* near, double* lower, double* upper) {
  return HWY_DYNAMIC_DISPATCH(Bounds)(patches, count, current, tables, near, lower, upper);
}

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
