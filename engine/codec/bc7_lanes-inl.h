// Arithmetic on vectors of floats, each of whose lanes belongs to one BC7 block.
//
// Part of bc7_encoder.cc, which includes it once for each instruction set.
#if defined(TEXSYNTH_BC7_LANES_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef TEXSYNTH_BC7_LANES_INL
#undef TEXSYNTH_BC7_LANES_INL
#else
#define TEXSYNTH_BC7_LANES_INL
#endif

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace texsynth::HWY_NAMESPACE::bc7 {

namespace hn = hwy::HWY_NAMESPACE;

using Tag = hn::ScalableTag<float>;
using Integers = hn::RebindToSigned<Tag>;
using V = hn::Vec<Tag>;
using Mask = hn::Mask<Tag>;
inline constexpr int kLanes = static_cast<int>(hn::MaxLanes(Tag()));

// Keeps a quotient finite where a subset is flat.
inline constexpr float kTiny = 1e-6F;

HWY_INLINE V All(float value) { return hn::Set(Tag(), value); }

// Rounds to the nearest whole number: the sum has no bits left for a fraction. Quicker than
// hn::Round.
HWY_INLINE V Rounded(V value) { return value + All(0x1.8p23F) - All(0x1.8p23F); }

// a * b + c, only for products that need no rounding: those come out the same whether or not a
// target fuses the two.
HWY_INLINE V ExactMulAdd(V a, V b, V c) { return hn::MulAdd(a, b, c); }

// How far a decoder goes from the first endpoint. It rounds halves up.
HWY_INLINE V Advance(V span, V weight) {
  return Rounded(ExactMulAdd(span, weight, All(1.0F / 256)));
}

HWY_INLINE V Within(V value, float most) { return hn::Min(hn::Max(value, All(0)), All(most)); }

HWY_INLINE void Take(Mask where, V value, V& into) { into = hn::IfThenElse(where, value, into); }

// One channel of a block, or anything else that each of its pixels has.
using Plane = V[16];

}  // namespace texsynth::HWY_NAMESPACE::bc7
HWY_AFTER_NAMESPACE();

#endif
