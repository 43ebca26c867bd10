// The covariance and the principal axis of some pixels of a BC7 block.
//
// Part of bc7_encoder.cc, which includes it once for each instruction set.
#if defined(TEXSYNTH_BC7_AXIS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef TEXSYNTH_BC7_AXIS_INL
#undef TEXSYNTH_BC7_AXIS_INL
#else
#define TEXSYNTH_BC7_AXIS_INL
#endif

#include "engine/codec/bc7_lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace texsynth::HWY_NAMESPACE::bc7 {

// The sums over some pixels from which their covariance follows.
template <int kChannels>
struct Moments {
  static constexpr int kTerms = kChannels * (kChannels + 3) / 2;
  // The values, then the products of two channels.
  V terms[kTerms];
};

// Pixels are whole numbers, so all sums of their moments are exact.
template <int kChannels>
HWY_INLINE void AddPixel(const V (&pixel)[kChannels], Moments<kChannels>& sum) {
  V* product = sum.terms + kChannels;
  for (int a = 0; a < kChannels; ++a) {
    sum.terms[a] = sum.terms[a] + pixel[a];
    for (int b = 0; b <= a; ++b, ++product) *product = ExactMulAdd(pixel[a], pixel[b], *product);
  }
}

template <int kChannels>
HWY_INLINE Moments<kChannels> NoMoments() {
  Moments<kChannels> moments;
  for (V& term : moments.terms) term = All(0);
  return moments;
}

// The principal axis of some pixels, and their squared distances from their mean.
template <int kChannels>
struct Spread {
  V axis[kChannels];
  V total;
  V along_axis;
};

// Finds the axis by power iteration, from the channel that varies most. `share` is 1 over the
// number of pixels.
template <int kChannels>
HWY_INLINE Spread<kChannels> SpreadOf(const Moments<kChannels>& moments, V share) {
  V scatter[kChannels][kChannels];
  int term = kChannels;
  for (int a = 0; a < kChannels; ++a) {
    const V mean = moments.terms[a] * share;
    for (int b = 0; b <= a; ++b) {
      scatter[a][b] = scatter[b][a] = moments.terms[term++] - mean * moments.terms[b];
    }
  }
  V start[kChannels];
  V widest = scatter[0][0];
  Spread<kChannels> spread;
  spread.total = widest;
  for (int c = 0; c < kChannels; ++c) start[c] = scatter[0][c];
  for (int a = 1; a < kChannels; ++a) {
    for (int c = 0; c < kChannels; ++c) Take(scatter[a][a] > widest, scatter[a][c], start[c]);
    widest = hn::Max(widest, scatter[a][a]);
    spread.total = spread.total + scatter[a][a];
  }
  V length = All(kTiny);
  V stretch = All(0);
  for (int a = 0; a < kChannels; ++a) {
    spread.axis[a] = scatter[a][0] * start[0];
    for (int c = 1; c < kChannels; ++c) spread.axis[a] = spread.axis[a] + scatter[a][c] * start[c];
    length = length + start[a] * start[a];
    stretch = stretch + start[a] * spread.axis[a];
  }
  spread.along_axis = stretch / length;
  return spread;
}

// Estimates the error of indices along the axis: all that lies off it, and a share of the rest.
template <int kChannels>
HWY_INLINE V LineError(const Moments<kChannels>& moments, int pixels) {
  constexpr float kIndexLoss = 0.01F;
  const Spread<kChannels> spread = SpreadOf(moments, All(1.0F / pixels));
  return spread.total - spread.along_axis * All(1 - kIndexLoss);
}

}  // namespace texsynth::HWY_NAMESPACE::bc7
HWY_AFTER_NAMESPACE();

#endif
