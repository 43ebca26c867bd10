#include "engine/render/interpolate.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

#include "engine/image/points.h"
#include "engine/image/prefetch.h"
#include "engine/runtime/fixed_size_vectors.h"
#include "engine/surface/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/render/interpolate.cc"
#include <hwy/foreach_target.h>  // Must come before highway.h.
//
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace texsynth::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr int kPhaseBits = 5;
constexpr int kPhases = 1 << kPhaseBits;
constexpr int kCubicTaps = 4;
constexpr int kLanczosTaps = 8;

// The weights along one axis, which add up to 1. A whole position falls on tap kTaps / 2 - 1.
template <int kTaps>
std::array<double, kTaps> WeightsAt(int phase) {
  constexpr double kCubicSlope = -0.75;
  std::array<double, kTaps> weights;
  double sum = 0;
  for (int k = 0; k < kTaps; ++k) {
    const double x = k + 1 - kTaps / 2.0 - 1.0 * phase / kPhases;
    sum += weights[k] = kTaps == kCubicTaps ? Cubic(x, kCubicSlope) : Lanczos(x, kTaps / 2);
  }
  for (double& weight : weights) weight /= sum;
  return weights;
}

// The same as integers, which add up to 1 << bits.
template <int kTaps>
std::array<int, kTaps> FixedWeightsAt(int phase, int bits) {
  const std::array<double, kTaps> weights = WeightsAt<kTaps>(phase);
  std::array<int, kTaps> fixed;
  double sum = 0;
  for (int k = 0, given = 0; k < kTaps; given += fixed[k++]) {
    sum += weights[k];
    fixed[k] = cvRound(sum * (1 << bits)) - given;
  }
  return fixed;
}

// A separable filter of kTaps a side, for pixels of kChannels values of type T.
template <int kTaps, typename T, int kChannels>
class Filter {
  static constexpr int kMostLanes = std::min(8, kTaps* kChannels);
  using Floats = hn::CappedTag<float, kMostLanes>;

 public:
  // How many values of each row Apply reads: its taps, in whole vectors.
  static constexpr int kValues = (kTaps * kChannels + kMostLanes - 1) / kMostLanes * kMostLanes;

  Filter() {
    for (int phase = 0; phase < kPhases; ++phase) {
      const std::array<double, kTaps> weights = WeightsAt<kTaps>(phase);
      for (int i = 0; i < kTaps * kChannels; ++i)
        weights_[phase][i] = static_cast<float>(weights[i / kChannels]);
    }
  }

  // Filters the square at `taps`, whose rows are `stride` values apart.
  HWY_INLINE void Apply(const T* taps, ptrdiff_t stride, cv::Point phase, T* pixel) const {
    const Floats d;
    std::array<float, kValues> terms;
    for (int i = 0; i < kValues; i += static_cast<int>(hn::Lanes(d))) {
      const auto row = [&](int k) HWY_ATTR {
        // Not MulAdd: only some targets fuse it.
        return hn::Mul(Load(taps + k * stride + i), hn::Set(d, weights_[phase.y][k * kChannels]));
      };
      const auto four = [&](int k) HWY_ATTR {
        return hn::Add(hn::Add(row(k), row(k + 1)), hn::Add(row(k + 2), row(k + 3)));
      };
      // Views that are only stretched have many whole rows.
      const auto sum = kTaps == kCubicTaps ? four(0)
                       : phase.y == 0      ? row(kTaps / 2 - 1)
                                           : hn::Add(four(0), four(4));
      hn::StoreU(hn::Mul(sum, hn::LoadU(d, &weights_[phase.x][i])), d, &terms[i]);
    }
    for (int c = 0; c < kChannels; ++c) {
      const auto four = [&](int k) {
        const float* term = &terms[k * kChannels + c];
        return (term[0] + term[kChannels]) + (term[2 * kChannels] + term[3 * kChannels]);
      };
      pixel[c] = cv::saturate_cast<T>(kTaps == kCubicTaps ? four(0) : four(0) + four(kTaps - 4));
    }
  }

 private:
  static HWY_INLINE hn::Vec<Floats> Load(const T* values) {
    if constexpr (std::is_same_v<T, float>) {
      return hn::LoadU(Floats(), values);
    } else {
      return hn::ConvertTo(Floats(), hn::PromoteTo(hn::Rebind<int32_t, Floats>(),
                                                   hn::LoadU(hn::Rebind<T, Floats>(), values)));
    }
  }

  // By phase: the weight of each tap, once for each channel.
  std::array<std::array<float, kValues>, kPhases> weights_ = {};
};

// Bytes are filtered in integers, which takes two taps in each multiplication. Each 128 bits of a
// vector serve one row. Their four lanes hold a pair of taps for each channel, or several pairs if
// there are few channels; such a set of pairs is a group.
template <int kTaps, int kChannels>
class Filter<kTaps, uint8_t, kChannels> {
  // With 255 and the kernels' overshoot, this many leave a bit to spare in a sum.
  static constexpr int kBitsAcross = 11;
  static constexpr int kBitsDown = 10;
  static constexpr int kBits = kBitsAcross + kBitsDown;
  static constexpr int kLanesPerPair = std::bit_ceil(unsigned{kChannels});
  static constexpr int kGroupTaps = 2 * 4 / kLanesPerPair;
  static constexpr int kGroups = std::max(1, kTaps / kGroupTaps);
  static constexpr int kGroupBytes = kGroupTaps * kChannels;

 public:
  // One load of 16 bytes serves two groups.
  static constexpr int kValues = (kGroups - 1) / 2 * 2 * kGroupBytes + 16;

  Filter() {
    for (int phase = 0; phase < kPhases; ++phase) {
      const std::array<int, kTaps> across = FixedWeightsAt<kTaps>(phase, kBitsAcross);
      const std::array<int, kTaps> down = FixedWeightsAt<kTaps>(phase, kBitsDown);
      for (int i = 0; i < 8 * kGroups; ++i)
        across_[phase][i] = static_cast<int16_t>(TapOf(i) < kTaps ? across[TapOf(i)] : 0);
      for (int i = 0; i < 4 * kTaps; ++i) down_[phase][i] = down[i / 4];
    }
  }

  HWY_INLINE void Apply(const uint8_t* taps, ptrdiff_t stride, cv::Point phase,
                        uint8_t* pixel) const {
#if HWY_TARGET == HWY_SCALAR
    std::array<int, kLanesPerPair> sums = {};
    for (int row = 0; row < kTaps; ++row) {
      for (int i = 0; i < 8 * kGroups; ++i) {
        sums[ChannelOf(i)] +=
            taps[row * stride + ByteOf(i)] * across_[phase.x][i] * down_[phase.y][4 * row];
      }
    }
    for (int c = 0; c < kChannels; ++c)
      pixel[c] = cv::saturate_cast<uint8_t>((sums[c] + (1 << (kBits - 1))) >> kBits);
#else
    const hn::CappedTag<int32_t, 8> wide;
    const hn::Repartition<int16_t, decltype(wide)> words;
    const hn::Repartition<uint8_t, decltype(wide)> bytes;
    constexpr int kRows = hn::MaxLanes(wide) / 4;
    auto total = hn::Zero(wide);
#pragma GCC unroll 8
    for (int row = 0; row < kTaps; row += kRows) {
      auto sum = hn::Zero(wide);
      auto spare = hn::Zero(wide);
#pragma GCC unroll 4
      for (int group = 0; group < kGroups; ++group) {
        const auto values =
            LoadRows(bytes, taps + row * stride + group / 2 * 2 * kGroupBytes, stride);
        const auto pairs =
            hn::TableLookupBytesOr0(values, hn::LoadDup128(bytes, &kPicks[16 * (group % 2)]));
        sum = hn::ReorderWidenMulAccumulate(wide, hn::BitCast(words, pairs),
                                            hn::LoadDup128(words, &across_[phase.x][8 * group]),
                                            sum, spare);
      }
      total = hn::Add(total, hn::Mul(hn::RearrangeToOddPlusEven(sum, spare),
                                     hn::LoadU(wide, &down_[phase.y][4 * row])));
    }
    const hn::Full128<int32_t> four;
    auto sums = SumOfRows(wide, total);
    if constexpr (kLanesPerPair < 4) sums = hn::Add(sums, hn::Shuffle1032(sums));
    if constexpr (kLanesPerPair < 2) sums = hn::Add(sums, hn::Shuffle2301(sums));
    sums = hn::ShiftRight<kBits>(hn::Add(sums, hn::Set(four, 1 << (kBits - 1))));
    const uint32_t result =
        hn::GetLane(hn::BitCast(hn::Full32<uint32_t>(), hn::DemoteTo(hn::Full32<uint8_t>(), sums)));
    std::memcpy(pixel, &result, kChannels);
#endif
  }

 private:
  // What the 16-bit lane `i` of a row holds, counted over all its groups.
  static constexpr int TapOf(int i) { return i / 2 / kLanesPerPair * 2 + i % 2; }
  static constexpr int ChannelOf(int i) { return i / 2 % kLanesPerPair; }
  static constexpr int ByteOf(int i) { return TapOf(i) * kChannels + ChannelOf(i); }

#if HWY_TARGET != HWY_SCALAR
  // The shuffles that widen the first and the second group of a load. 0x80 gives zero.
  alignas(16) static constexpr std::array<uint8_t, 32> kPicks = [] {
    std::array<uint8_t, 32> picks = {};
    for (int i = 0; i < 32; ++i) picks[i] = i % 2 == 0 ? ByteOf(i / 2) : 0x80;
    return picks;
  }();

  template <typename Tag>
  static HWY_INLINE hn::Vec<Tag> LoadRows(Tag tag, const uint8_t* first, ptrdiff_t stride) {
    if constexpr (hn::MaxLanes(Tag()) == 16) {
      return hn::LoadU(tag, first);
    } else {
      const hn::Half<Tag> half;
      return hn::Combine(tag, hn::LoadU(half, first + stride), hn::LoadU(half, first));
    }
  }

  template <typename Tag>
  static HWY_INLINE hn::Vec<hn::Full128<int32_t>> SumOfRows(Tag /*tag*/, hn::Vec<Tag> rows) {
    if constexpr (hn::MaxLanes(Tag()) == 4) {
      return rows;
    } else {
      return hn::Add(hn::LowerHalf(rows), hn::UpperHalf(hn::Half<Tag>(), rows));
    }
  }
#endif

  // By phase: the weight of each 16-bit lane, and of each row once for each 32-bit lane.
  alignas(32) std::array<std::array<int16_t, size_t{8} * kGroups>, kPhases> across_;
  alignas(32) std::array<std::array<int32_t, size_t{4} * kTaps>, kPhases> down_;
};

// Finds the squares of taps for many positions at once.
class Squares {
 public:
  static constexpr int kBatch = 64;

  // A square starts `centre` pixels before its position. It lies in the image if it starts within
  // `starts`.
  Squares(const cv::Mat& image, int centre, cv::Size starts)
      : centre_(centre),
        channels_(image.channels()),
        stride_(static_cast<int>(image.step1())),
        // The offsets of a larger image would overflow.
        starts_(image.step1() * image.rows <= INT32_MAX ? starts : cv::Size()) {}

  HWY_INLINE void Find(const cv::Vec2f* positions, int count) {
    const hn::CappedTag<float, 8> floats;
    const hn::RebindToSigned<decltype(floats)> d;
    constexpr int kLanes = hn::MaxLanes(floats);
    const auto find = [&](const float* pairs, int i) HWY_ATTR {
      hn::Vec<decltype(floats)> across;
      hn::Vec<decltype(floats)> down;
      hn::LoadInterleaved2(floats, pairs, across, down);
      const auto split = [&](auto at, int* corners, int* phases, int end) HWY_ATTR {
        const auto fine = hn::NearestInt(hn::Mul(at, hn::Set(floats, kPhases)));
        const auto corner = hn::Sub(hn::ShiftRight<kPhaseBits>(fine), hn::Set(d, centre_));
        hn::StoreU(corner, d, corners + i);
        hn::StoreU(hn::And(fine, hn::Set(d, kPhases - 1)), d, phases + i);
        return hn::And(hn::Gt(corner, hn::Set(d, -1)), hn::Lt(corner, hn::Set(d, end)));
      };
      const auto inside = hn::And(split(across, xs.data(), phase_xs.data(), starts_.width),
                                  split(down, ys.data(), phase_ys.data(), starts_.height));
      const auto times = [&](const int* corners, int factor) HWY_ATTR {
        return hn::Mul(hn::IfThenElseZero(inside, hn::LoadU(d, corners + i)), hn::Set(d, factor));
      };
      const auto offset = hn::Add(times(ys.data(), stride_), times(xs.data(), channels_));
      hn::StoreU(hn::IfThenElse(inside, offset, hn::Set(d, -1)), d, &offsets[i]);
    };
    int i = 0;
    for (; i + kLanes <= count; i += kLanes) find(positions[i].val, i);
    if (i == count) return;
    std::array<float, size_t{2}* kLanes> rest = {};
    std::copy_n(positions[i].val, 2 * (count - i), rest.data());
    find(rest.data(), i);
  }

  // The first tap of each square, and its offset in values; -1 if the square leaves the image.
  std::array<int, kBatch> xs;
  std::array<int, kBatch> ys;
  std::array<int, kBatch> offsets;
  std::array<int, kBatch> phase_xs;
  std::array<int, kBatch> phase_ys;

 private:
  int centre_;
  int channels_;
  int stride_;
  cv::Size starts_;
};

// Copies the square of that `side` at `corner` into rows that are `stride` values apart. The edges
// of the image are repeated.
template <typename T>
HWY_NOINLINE void CopySquare(const cv::Mat& image, cv::Point corner, int side, int stride,
                             T* square) {
  const int channels = image.channels();
  for (int y = 0; y < side; ++y) {
    const T* row = image.ptr<T>(std::clamp(corner.y + y, 0, image.rows - 1));
    for (int x = 0; x < side; ++x) {
      const T* from = row + std::clamp(corner.x + x, 0, image.cols - 1) * channels;
      for (int c = 0; c < channels; ++c) square[y * stride + x * channels + c] = from[c];
    }
  }
}

template <int kTaps, typename T, int kChannels>
void ApplyKernel(const cv::Mat& image, const cv::Mat2f& positions, cv::Mat& result) {
  static const Filter<kTaps, T, kChannels> kFilter;
  constexpr int kValues = Filter<kTaps, T, kChannels>::kValues;
  // The tap that a whole position falls on.
  constexpr int kCentre = kTaps / 2 - 1;
  const T* const first = image.ptr<T>();
  const auto stride = static_cast<ptrdiff_t>(image.step1());
  Squares squares(image, kCentre, image.size() - cv::Size((kValues - 1) / kChannels, kTaps - 1));
  std::array<T, size_t{kTaps}* kValues> padded = {};
  for (int y = 0; y < positions.rows; ++y) {
    T* pixel = result.ptr<T>(y);
    for (int x = 0; x < positions.cols; x += Squares::kBatch) {
      const int count = std::min(Squares::kBatch, positions.cols - x);
      squares.Find(&positions(y, x), count);
      // The next rows of the result mostly read the next rows of the image.
      for (int i = 0; i < count; i += kCacheLine / (kChannels * sizeof(T)) / 2) {
        if (squares.offsets[i] >= 0 && squares.ys[i] + kTaps + 1 < image.rows)
          Prefetch(first + squares.offsets[i] + (kTaps + 1) * stride);
      }
      for (int i = 0; i < count; ++i, pixel += kChannels) {
        const T* taps = padded.data();
        ptrdiff_t step = kValues;
        if (HWY_LIKELY(squares.offsets[i] >= 0)) {
          taps = first + squares.offsets[i];
          step = stride;
        } else {
          CopySquare(image, {squares.xs[i], squares.ys[i]}, kTaps, kValues, padded.data());
        }
        const cv::Point phase(squares.phase_xs[i], squares.phase_ys[i]);
        if ((phase.x | phase.y) != 0) {
          kFilter.Apply(taps, step, phase, pixel);
        } else {
          std::memcpy(pixel, taps + kCentre * (step + kChannels), sizeof(T) * kChannels);
        }
      }
    }
  }
}

template <int kTaps, typename T>
void InterpolateAs(const cv::Mat& image, const cv::Mat2f& positions, cv::Mat& result) {
  constexpr std::array kByChannels = {ApplyKernel<kTaps, T, 1>, ApplyKernel<kTaps, T, 2>,
                                      ApplyKernel<kTaps, T, 3>, ApplyKernel<kTaps, T, 4>};
  kByChannels[image.channels() - 1](image, positions, result);
}

template <int kTaps>
void InterpolateWith(const cv::Mat& image, const cv::Mat2f& positions, cv::Mat& result) {
  if (image.depth() == CV_8U) return InterpolateAs<kTaps, uint8_t>(image, positions, result);
  if (image.depth() == CV_16U) return InterpolateAs<kTaps, uint16_t>(image, positions, result);
  InterpolateAs<kTaps, float>(image, positions, result);
}

void LanczosRows(const cv::Mat& image, const cv::Mat2f& positions, cv::Mat& result) {
  InterpolateWith<kLanczosTaps>(image, positions, result);
}

void CubicRows(const cv::Mat& image, const cv::Mat2f& positions, cv::Mat& result) {
  InterpolateWith<kCubicTaps>(image, positions, result);
}

}  // namespace texsynth::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace texsynth {

HWY_EXPORT(LanczosRows);
HWY_EXPORT(CubicRows);

void InterpolateLanczos(const cv::Mat& image, const cv::Mat2f& positions, cv::Mat& result) {
  HWY_DYNAMIC_DISPATCH(LanczosRows)(image, positions, result);
}

void InterpolateCubic(const cv::Mat& image, const cv::Mat2f& positions, cv::Mat& result) {
  HWY_DYNAMIC_DISPATCH(CubicRows)(image, positions, result);
}

void InterpolateLabels(const cv::Mat& image, const cv::Mat2f& positions, cv::Mat& result) {
  const size_t bytes = image.elemSize();
  const auto are_equal = [bytes](const uint8_t* a, const uint8_t* b) {
    return *a == *b && (bytes == 1 || std::memcmp(a, b, bytes) == 0);
  };
  ForPoints({{}, positions.size()}, [&](cv::Point at) {
    const cv::Vec2f& position = positions(at);
    const cv::Point nearest(cvRound(position[0]), cvRound(position[1]));
    const cv::Vec2f rest = position - cv::Vec2f(nearest.x, nearest.y);
    const auto pixel = [&](int across, int down) {
      return image.ptr(std::clamp(nearest.y + (rest[1] < 0 ? -down : down), 0, image.rows - 1),
                       std::clamp(nearest.x + (rest[0] < 0 ? -across : across), 0, image.cols - 1));
    };
    const uint8_t* chosen = pixel(0, 0);
    // Only a value that two of the other three share can outweigh the nearest.
    const std::array others = {pixel(1, 0), pixel(0, 1), pixel(1, 1)};
    const uint8_t* rival = are_equal(others[0], others[1]) ? others[0] : others[2];
    if (!are_equal(rival, chosen)) {
      const float x = std::abs(rest[0]);
      const float y = std::abs(rest[1]);
      const std::array weights = {x * (1 - y), (1 - x) * y, x * y};
      float lead = (1 - x) * (1 - y);
      for (size_t i = 0; i < others.size(); ++i)
        lead += are_equal(others[i], rival)    ? -weights[i]
                : are_equal(others[i], chosen) ? weights[i]
                                               : 0;
      if (lead < 0) chosen = rival;
    }
    std::memcpy(result.ptr(at.y, at.x), chosen, bytes);
  });
}

}  // namespace texsynth
#endif  // HWY_ONCE
