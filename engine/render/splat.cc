#include "engine/render/splat.h"

#include <utility>

#include "engine/runtime/fixed_size_vectors.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/render/splat.cc"
#include <hwy/foreach_target.h>  // Must come before highway.h.
//
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace texsynth::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Floats = hn::CappedTag<float, kSplatLanes>;
using Integers = hn::RebindToSigned<Floats>;

// The sums stay in registers. Sum i is of row i / kPlanes and plane i % kPlanes; they are a pack,
// since a loop over them makes GCC 12 keep them in memory.
template <int kPlanes, int... kSums>
HWY_INLINE void SumTileInRegisters(std::span<const Splat> splats, const cv::Mat1f& kernels,
                                   cv::Point tile, cv::Mat1f& field,
                                   std::integer_sequence<int, kSums...>) {
  const Floats d;
  const float* const table = kernels[0];
  const ptrdiff_t stride = kernels.cols;
  for (int x = tile.x; x < tile.x + kSplatLanes; x += static_cast<int>(hn::Lanes(d))) {
    hn::Vec<Floats> sums[] = {(void(kSums), hn::Zero(d))...};
    for (const Splat& splat : splats) {
      const float* values = table + (splat.origin + tile.y * stride + x);
      // Not MulAdd: only some targets fuse it.
      ((sums[kSums] =
            hn::Add(sums[kSums], hn::Mul(hn::Set(d, splat.gains[kSums % kPlanes]),
                                         hn::LoadU(d, values + kSums / kPlanes * stride)))),
       ...);
    }
    (hn::StoreU(sums[kSums], d, field[kSums] + x), ...);
  }
}

template <int kPlanes>
void SumTile(std::span<const Splat> splats, const cv::Mat1f& kernels, cv::Point tile,
             cv::Mat1f& field) {
  SumTileInRegisters<kPlanes>(splats, kernels, tile, field,
                              std::make_integer_sequence<int, kSplatRows * kPlanes>());
}

void SumTileOfPlanes(std::span<const Splat> splats, const cv::Mat1f& kernels, cv::Point tile,
                     int planes, cv::Mat1f& field) {
  constexpr std::array kByPlanes = {SumTile<1>, SumTile<2>, SumTile<3>, SumTile<4>};
  kByPlanes[planes - 1](splats, kernels, tile, field);
}

template <typename T>
using Values = hn::Vec<hn::Rebind<T, Floats>>;

template <typename T>
HWY_INLINE hn::Vec<Floats> ToFloats(Values<T> values) {
  return hn::ConvertTo(Floats(), hn::PromoteTo(Integers(), values));
}

template <typename T>
HWY_INLINE Values<T> Rounded(hn::Vec<Floats> values) {
  return hn::DemoteTo(hn::Rebind<T, Floats>(), hn::NearestInt(values));
}

// NormalEncoding::Normalize to the length of `before`, where `now` differs from `before`.
template <typename T>
HWY_INLINE void NormalizeChanged(const NormalEncoding& encoding, const Values<T>* before,
                                 Values<T>* now, int channels) {
  const Floats d;
  const auto zero = hn::Set(d, encoding.zero);
  const auto scale = hn::Set(d, encoding.scale);
  auto difference = hn::Xor(before[0], now[0]);
  for (int c = 1; c < channels; ++c) difference = hn::Or(difference, hn::Xor(before[c], now[c]));
  const auto same = hn::Eq(ToFloats<T>(difference), hn::Zero(d));
  if (hn::AllTrue(d, same)) return;
  hn::Vec<Floats> normal[3];
  auto squares = hn::Zero(d);
  auto former_squares = hn::Zero(d);
  for (int c = 0; c < 3; ++c) {
    const auto former = hn::Div(hn::Sub(ToFloats<T>(before[c]), zero), scale);
    former_squares = hn::Add(former_squares, hn::Mul(former, former));
    normal[c] = hn::Div(hn::Sub(ToFloats<T>(now[c]), zero), scale);
    squares = hn::Add(squares, hn::Mul(normal[c], normal[c]));
  }
  const auto length = hn::Sqrt(squares);
  const auto has_length = hn::Gt(length, hn::Set(d, 1e-6F));
  const auto wanted = hn::Mul(scale, hn::Sqrt(former_squares));
  const auto inverse = hn::Div(hn::Set(d, 1), length);
  for (int c = 0; c < 3; ++c) {
    const auto unit =
        hn::IfThenElse(has_length, hn::Mul(normal[c], inverse), hn::Set(d, c == 2 ? 1 : 0));
    now[c] =
        Rounded<T>(hn::IfThenElse(same, ToFloats<T>(now[c]), hn::Add(zero, hn::Mul(wanted, unit))));
  }
}

template <typename T, int kChannels>
void AddToPixels(Changes changes, int count, const NormalEncoding* normals, T* pixels) {
  const Floats d;
  const hn::Rebind<T, Floats> stored;
  for (int x = 0; x < count; x += static_cast<int>(hn::Lanes(d))) {
    T* at = pixels + x * kChannels;
    Values<T> old[kChannels];
    if constexpr (kChannels == 1) old[0] = hn::LoadU(stored, at);
    if constexpr (kChannels == 2) hn::LoadInterleaved2(stored, at, old[0], old[1]);
    if constexpr (kChannels == 3) hn::LoadInterleaved3(stored, at, old[0], old[1], old[2]);
    if constexpr (kChannels == 4) hn::LoadInterleaved4(stored, at, old[0], old[1], old[2], old[3]);
    Values<T> now[kChannels];
    for (int c = 0; c < kChannels; ++c) {
      now[c] = changes[c] == nullptr
                   ? old[c]
                   : Rounded<T>(hn::Add(ToFloats<T>(old[c]), hn::LoadU(d, changes[c] + x)));
    }
    if constexpr (kChannels >= 3) {
      if (normals != nullptr) NormalizeChanged<T>(*normals, old, now, kChannels);
    }
    if constexpr (kChannels == 1) hn::StoreU(now[0], stored, at);
    if constexpr (kChannels == 2) hn::StoreInterleaved2(now[0], now[1], stored, at);
    if constexpr (kChannels == 3) hn::StoreInterleaved3(now[0], now[1], now[2], stored, at);
    if constexpr (kChannels == 4) hn::StoreInterleaved4(now[0], now[1], now[2], now[3], stored, at);
  }
}

template <typename T>
constexpr std::array kAddByChannels = {AddToPixels<T, 1>, AddToPixels<T, 2>, AddToPixels<T, 3>,
                                       AddToPixels<T, 4>};

void AddToBytes(const Changes& changes, int count, int channels, const NormalEncoding* normals,
                uint8_t* pixels) {
  kAddByChannels<uint8_t>[channels - 1](changes, count, normals, pixels);
}

void AddToWords(const Changes& changes, int count, int channels, const NormalEncoding* normals,
                uint16_t* pixels) {
  kAddByChannels<uint16_t>[channels - 1](changes, count, normals, pixels);
}

}  // namespace texsynth::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace texsynth {

HWY_EXPORT(SumTileOfPlanes);
HWY_EXPORT(AddToBytes);
HWY_EXPORT(AddToWords);

void AddChanges(const Changes& changes, int count, int channels, const NormalEncoding* normals,
                uint8_t* pixels) {
  HWY_DYNAMIC_DISPATCH(AddToBytes)(changes, count, channels, normals, pixels);
}

void AddChanges(const Changes& changes, int count, int channels, const NormalEncoding* normals,
                uint16_t* pixels) {
  HWY_DYNAMIC_DISPATCH(AddToWords)(changes, count, channels, normals, pixels);
}

void SumSplats(std::span<const Splat> splats, const cv::Mat1f& kernels, cv::Point tile, int planes,
               cv::Mat1f& field) {
  HWY_DYNAMIC_DISPATCH(SumTileOfPlanes)(splats, kernels, tile, planes, field);
}

}  // namespace texsynth
#endif  // HWY_ONCE
