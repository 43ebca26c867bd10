#include "engine/surface/rows.h"

#include <algorithm>
#include <array>
#include <type_traits>

#include "engine/image/depth.h"
#include "engine/runtime/fixed_size_vectors.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/surface/rows.cc"
#include <hwy/foreach_target.h>  // Must come before highway.h.
//
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace texsynth::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Floats = hn::CappedTag<float, kFilterLanes>;
constexpr int kLanes = hn::MaxLanes(Floats());

// The pixels that are left to vector code: the same on every target.
template <typename T>
int VectorPart(int count) {
  return std::is_integral_v<T> ? count / kFilterLanes * kFilterLanes : 0;
}

template <typename T, int kChannels>
void Split(const T* pixels, int count, float* planes) {
  const int part = VectorPart<T>(count);
  if constexpr (std::is_integral_v<T>) {
    const hn::Rebind<T, Floats> stored;
    for (int x = 0; x < part; x += kLanes) {
      const T* at = pixels + x * kChannels;
      std::array<hn::Vec<decltype(stored)>, kChannels> v;
      if constexpr (kChannels == 1) v[0] = hn::LoadU(stored, at);
      if constexpr (kChannels == 2) hn::LoadInterleaved2(stored, at, v[0], v[1]);
      if constexpr (kChannels == 3) hn::LoadInterleaved3(stored, at, v[0], v[1], v[2]);
      if constexpr (kChannels == 4) hn::LoadInterleaved4(stored, at, v[0], v[1], v[2], v[3]);
      for (int c = 0; c < kChannels; ++c) {
        hn::StoreU(hn::ConvertTo(Floats(), hn::PromoteTo(hn::RebindToSigned<Floats>(), v[c])),
                   Floats(), planes + c * count + x);
      }
    }
  }
  for (int x = part; x < count; ++x) {
    for (int c = 0; c < kChannels; ++c) planes[c * count + x] = pixels[x * kChannels + c];
  }
}

template <typename T, int kChannels>
void Merge(const float* planes, int count, T* pixels) {
  const int part = VectorPart<T>(count);
  if constexpr (std::is_integral_v<T>) {
    const hn::Rebind<T, Floats> stored;
    for (int x = 0; x < part; x += kLanes) {
      T* at = pixels + x * kChannels;
      std::array<hn::Vec<decltype(stored)>, kChannels> v;
      for (int c = 0; c < kChannels; ++c)
        v[c] = hn::DemoteTo(stored, hn::NearestInt(hn::LoadU(Floats(), planes + c * count + x)));
      if constexpr (kChannels == 1) hn::StoreU(v[0], stored, at);
      if constexpr (kChannels == 2) hn::StoreInterleaved2(v[0], v[1], stored, at);
      if constexpr (kChannels == 3) hn::StoreInterleaved3(v[0], v[1], v[2], stored, at);
      if constexpr (kChannels == 4) hn::StoreInterleaved4(v[0], v[1], v[2], v[3], stored, at);
    }
  }
  for (int x = part; x < count; ++x) {
    for (int c = 0; c < kChannels; ++c)
      pixels[x * kChannels + c] = cv::saturate_cast<T>(planes[c * count + x]);
  }
}

void SplitRow(const cv::Mat& pixels, cv::Point start, int count, float* planes) {
  WithDepthOf(pixels, [&]<typename T>(T) {
    constexpr std::array kByChannels = {Split<T, 1>, Split<T, 2>, Split<T, 3>, Split<T, 4>};
    kByChannels[pixels.channels() - 1](pixels.ptr<T>(start.y, start.x), count, planes);
  });
}

void MergeRow(const float* planes, int count, cv::Point start, cv::Mat& pixels) {
  WithDepthOf(pixels, [&]<typename T>(T) {
    constexpr std::array kByChannels = {Merge<T, 1>, Merge<T, 2>, Merge<T, 3>, Merge<T, 4>};
    kByChannels[pixels.channels() - 1](planes, count, pixels.ptr<T>(start.y, start.x));
  });
}

// The sums of several vectors are made together, since each addition waits for the one before.
template <int kVectors>
HWY_INLINE void FilterVectors(std::span<const float> weights, const float* rows, size_t length,
                              float* result) {
  const Floats d;
  std::array<hn::Vec<Floats>, kVectors> sums;
  std::array<hn::Vec<Floats>, kVectors> lows;
  std::array<hn::Vec<Floats>, kVectors> highs;
  for (int v = 0; v < kVectors; ++v) {
    sums[v] = hn::Zero(d);
    lows[v] = highs[v] = hn::LoadU(d, rows + v * kLanes);
  }
  for (const float weight : weights) {
    for (int v = 0; v < kVectors; ++v) {
      const auto value = hn::LoadU(d, rows + v * kLanes);
      // Not MulAdd: only some targets fuse it.
      sums[v] = hn::Add(sums[v], hn::Mul(value, hn::Set(d, weight)));
      lows[v] = hn::Min(lows[v], value);
      highs[v] = hn::Max(highs[v], value);
    }
    rows += length;
  }
  for (int v = 0; v < kVectors; ++v)
    hn::StoreU(hn::Min(hn::Max(sums[v], lows[v]), highs[v]), d, result + v * kLanes);
}

void FilterWholeRows(std::span<const float> weights, const float* rows, std::span<float> result) {
  constexpr int kTogether = 3;
  const size_t length = result.size();
  size_t i = 0;
  for (; i + kTogether * kLanes <= length; i += kTogether * kLanes)
    FilterVectors<kTogether>(weights, rows + i, length, &result[i]);
  for (; i < length; i += kLanes) FilterVectors<1>(weights, rows + i, length, &result[i]);
}

}  // namespace texsynth::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace texsynth {

HWY_EXPORT(SplitRow);
HWY_EXPORT(MergeRow);
HWY_EXPORT(FilterWholeRows);

void PlanarRow::Resize(int count, int channels) {
  count_ = count;
  values_.resize(std::max(values_.size(), static_cast<size_t>(count) * channels));
}

void PlanarRow::Load(const cv::Mat& pixels, cv::Point start, int count) {
  Resize(count, pixels.channels());
  HWY_DYNAMIC_DISPATCH(SplitRow)(pixels, start, count, values_.data());
}

void PlanarRow::Store(cv::Point start, cv::Mat& pixels) const {
  HWY_DYNAMIC_DISPATCH(MergeRow)(values_.data(), count_, start, pixels);
}

void FilterRows(std::span<const float> weights, const float* rows, std::span<float> result) {
  HWY_DYNAMIC_DISPATCH(FilterWholeRows)(weights, rows, result);
}

}  // namespace texsynth
#endif  // HWY_ONCE
