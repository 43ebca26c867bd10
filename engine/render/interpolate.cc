#include "engine/render/interpolate.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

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

double Lanczos(double x) {
  const auto sinc = [](double at) {
    return at == 0 ? 1 : std::sin(std::numbers::pi * at) / (std::numbers::pi * at);
  };
  return sinc(x) * sinc(2 * x / kLanczosTaps);
}

double Cubic(double x) {
  constexpr double kSlope = -0.75;
  x = std::abs(x);
  return x < 1 ? ((kSlope + 2) * x - (kSlope + 3)) * x * x + 1
               : (((x - 5) * x + 8) * x - 4) * kSlope;
}

// A separable filter of kTaps a side, for pixels of kChannels values of type T.
template <int kTaps, typename T, int kChannels>
class Kernel {
 public:
  Kernel() {
    for (int phase = 0; phase < kPhases; ++phase) {
      std::array<double, kTaps> taps;
      double sum = 0;
      for (int k = 0; k < kTaps; ++k) {
        const double x = k - kCentre - 1.0 * phase / kPhases;
        sum += taps[k] = phase == 0 && x != 0 ? 0 : kTaps == kCubicTaps ? Cubic(x) : Lanczos(x);
      }
      for (int i = 0; i < kTaps * kChannels; ++i)
        weights_[phase][i] = static_cast<float>(taps[i / kChannels] / sum);
    }
  }

  void Apply(const cv::Mat& image, const cv::Mat2f& positions, cv::Mat& result) const {
    const T* const first = image.ptr<T>();
    const auto stride = static_cast<ptrdiff_t>(image.step1());
    const cv::Size size = image.size();
    const auto copy = [=](int x, int y, T* to) {
      const T* from = first + std::clamp(y, 0, size.height - 1) * stride +
                      std::clamp(x, 0, size.width - 1) * ptrdiff_t{kChannels};
      for (int c = 0; c < kChannels; ++c) to[c] = from[c];
    };
    const cv::Rect inner(0, 0, size.width - (kValues - 1) / kChannels, size.height - kTaps + 1);
    std::array<T, size_t{kTaps}* kValues> padded = {};
    for (int y = 0; y < positions.rows; ++y) {
      const float* at = positions[y]->val;
      T* pixel = result.ptr<T>(y);
      for (int left = positions.cols; left > 0; --left, at += 2, pixel += kChannels) {
        const cv::Point fine(cvRound(at[0] * kPhases), cvRound(at[1] * kPhases));
        const cv::Point corner((fine.x >> kPhaseBits) - kCentre, (fine.y >> kPhaseBits) - kCentre);
        const cv::Point phase(fine.x & (kPhases - 1), fine.y & (kPhases - 1));
        if (phase == cv::Point()) {
          copy(corner.x + kCentre, corner.y + kCentre, pixel);
        } else if (inner.contains(corner)) {
          Filter(first + corner.y * stride + corner.x * ptrdiff_t{kChannels}, stride, phase, pixel);
        } else {
          for (int i = 0; i < kTaps * kTaps; ++i) {
            copy(corner.x + i % kTaps, corner.y + i / kTaps,
                 &padded[i / kTaps * kValues + i % kTaps * kChannels]);
          }
          Filter(padded.data(), kValues, phase, pixel);
        }
      }
    }
  }

 private:
  // The tap that a whole position falls on.
  static constexpr int kCentre = kTaps / 2 - 1;
  static constexpr int kMostLanes = std::min(8, kTaps* kChannels);
  // Those of a row of taps, in whole vectors.
  static constexpr int kValues = (kTaps * kChannels + kMostLanes - 1) / kMostLanes * kMostLanes;
  using Floats = hn::CappedTag<float, kMostLanes>;

  static HWY_INLINE hn::Vec<Floats> Load(const T* values) {
    if constexpr (std::is_same_v<T, float>) {
      return hn::LoadU(Floats(), values);
    } else {
      return hn::ConvertTo(Floats(), hn::PromoteTo(hn::Rebind<int32_t, Floats>(),
                                                   hn::LoadU(hn::Rebind<T, Floats>(), values)));
    }
  }

  // Filters the square at `taps`, whose rows are `stride` values apart.
  HWY_INLINE void Filter(const T* taps, ptrdiff_t stride, cv::Point phase, T* pixel) const {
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
                       : phase.y == 0      ? row(kCentre)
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

  // By phase: the weight of each tap, once for each channel.
  std::array<std::array<float, kValues>, kPhases> weights_ = {};
};

template <int kTaps, typename T, int kChannels>
void ApplyKernel(const cv::Mat& image, const cv::Mat2f& positions, cv::Mat& result) {
  static const Kernel<kTaps, T, kChannels> kKernel;
  kKernel.Apply(image, positions, result);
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

}  // namespace texsynth
#endif  // HWY_ONCE
