#include "engine/render/lanczos.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/render/lanczos.cc"
#include <hwy/foreach_target.h>  // Must come before highway.h.
//
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace texsynth::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr int kTaps = 8;
// The tap that a whole position falls on.
constexpr int kCentre = 3;
constexpr int kPhaseBits = 5;
constexpr int kPhases = 1 << kPhaseBits;
constexpr int kMostChannels = 4;

// By phase: the weight of each tap, once for each channel.
using Weights = std::array<std::array<float, kTaps * kMostChannels>, kPhases>;

Weights WeightsFor(int channels) {
  const auto sinc = [](double x) {
    return x == 0 ? 1 : std::sin(std::numbers::pi * x) / (std::numbers::pi * x);
  };
  Weights weights{};
  for (int phase = 0; phase < kPhases; ++phase) {
    std::array<double, kTaps> taps;
    double sum = 0;
    for (int k = 0; k < kTaps; ++k) {
      const double x = k - kCentre - 1.0 * phase / kPhases;
      sum += taps[k] = phase == 0 && x != 0 ? 0 : sinc(x) * sinc(2 * x / kTaps);
    }
    for (int i = 0; i < kTaps * channels; ++i)
      weights[phase][i] = static_cast<float>(taps[i / channels] / sum);
  }
  return weights;
}

using Floats = hn::CappedTag<float, kTaps>;

template <typename T>
HWY_INLINE hn::Vec<Floats> LoadFloats(const T* values) {
  if constexpr (std::is_same_v<T, float>) {
    return hn::LoadU(Floats(), values);
  } else {
    return hn::ConvertTo(Floats(), hn::PromoteTo(hn::Rebind<int32_t, Floats>(),
                                                 hn::LoadU(hn::Rebind<T, Floats>(), values)));
  }
}

// Filters the square of taps at `taps`, whose rows are `stride` values apart.
template <int kChannels, typename T>
HWY_INLINE void Filter(const T* taps, size_t stride, const Weights& weights, cv::Point phase,
                       T* pixel) {
  const Floats d;
  std::array<float, kTaps * kMostChannels> terms;
  for (int i = 0; i < kTaps * kChannels; i += static_cast<int>(hn::Lanes(d))) {
    const auto row = [&](int k) HWY_ATTR {
      // Not MulAdd: only some targets fuse it.
      return hn::Mul(LoadFloats(taps + k * stride + i),
                     hn::Set(d, weights[phase.y][k * kChannels]));
    };
    auto sum = row(kCentre);
    if (phase.y != 0) {
      sum = hn::Add(hn::Add(hn::Add(row(0), row(1)), hn::Add(row(2), sum)),
                    hn::Add(hn::Add(row(4), row(5)), hn::Add(row(6), row(7))));
    }
    hn::StoreU(hn::Mul(sum, hn::LoadU(d, &weights[phase.x][i])), d, &terms[i]);
  }
  for (int c = 0; c < kChannels; ++c) {
    const auto pair = [&](int k) {
      return terms[k * kChannels + c] + terms[(k + 1) * kChannels + c];
    };
    pixel[c] = cv::saturate_cast<T>((pair(0) + pair(2)) + (pair(4) + pair(6)));
  }
}

template <typename T, int kChannels>
void InterpolateChannels(const cv::Mat& image, const cv::Mat2f& positions, cv::Mat& result) {
  static const Weights kWeights = WeightsFor(kChannels);
  const size_t stride = image.step1();
  const cv::Rect inner(kCentre, kCentre, image.cols - kTaps + 1, image.rows - kTaps + 1);
  std::array<T, kTaps * kTaps * kMostChannels> padded;
  for (int y = 0; y < positions.rows; ++y) {
    const cv::Vec2f* row = positions[y];
    T* pixel = result.ptr<T>(y);
    for (int x = 0, width = positions.cols; x < width; ++x, pixel += kChannels) {
      const cv::Point fine(cvRound(row[x][0] * kPhases), cvRound(row[x][1] * kPhases));
      const cv::Point whole(fine.x >> kPhaseBits, fine.y >> kPhaseBits);
      const cv::Point phase(fine.x & (kPhases - 1), fine.y & (kPhases - 1));
      const T* taps = padded.data();
      size_t step = kTaps * kChannels;
      if (inner.contains(whole)) {
        taps = image.ptr<T>(whole.y - kCentre) + (whole.x - kCentre) * kChannels;
        step = stride;
      } else {
        for (int i = 0; i < kTaps * kTaps; ++i) {
          const T* from =
              image.ptr<T>(std::clamp(whole.y - kCentre + i / kTaps, 0, image.rows - 1),
                           std::clamp(whole.x - kCentre + i % kTaps, 0, image.cols - 1));
          for (int c = 0; c < kChannels; ++c) padded[i * kChannels + c] = from[c];
        }
      }
      if (phase == cv::Point()) {
        for (int c = 0; c < kChannels; ++c) pixel[c] = taps[kCentre * (step + kChannels) + c];
      } else {
        Filter<kChannels>(taps, step, kWeights, phase, pixel);
      }
    }
  }
}

template <typename T>
void InterpolateAs(const cv::Mat& image, const cv::Mat2f& positions, cv::Mat& result) {
  constexpr std::array kByChannels = {InterpolateChannels<T, 1>, InterpolateChannels<T, 2>,
                                      InterpolateChannels<T, 3>, InterpolateChannels<T, 4>};
  kByChannels[image.channels() - 1](image, positions, result);
}

void InterpolateRows(const cv::Mat& image, const cv::Mat2f& positions, cv::Mat& result) {
  if (image.depth() == CV_8U) return InterpolateAs<uint8_t>(image, positions, result);
  if (image.depth() == CV_16U) return InterpolateAs<uint16_t>(image, positions, result);
  InterpolateAs<float>(image, positions, result);
}

}  // namespace texsynth::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace texsynth {

HWY_EXPORT(InterpolateRows);

void InterpolateLanczos(const cv::Mat& image, const cv::Mat2f& positions, cv::Mat& result) {
  HWY_DYNAMIC_DISPATCH(InterpolateRows)(image, positions, result);
}

}  // namespace texsynth
#endif  // HWY_ONCE
