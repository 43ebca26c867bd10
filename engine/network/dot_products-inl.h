// The one operation that the network's layers spend their time in. Like Highway's own headers, this
// is included once for each target.

#if defined(TEXSYNTH_NETWORK_DOT_PRODUCTS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef TEXSYNTH_NETWORK_DOT_PRODUCTS_INL_H_
#undef TEXSYNTH_NETWORK_DOT_PRODUCTS_INL_H_
#else
#define TEXSYNTH_NETWORK_DOT_PRODUCTS_INL_H_
#endif

#include <hwy/highway.h>

#include <cstdint>
#include <cstring>

#include "engine/network/convolution.h"

#undef TEXSYNTH_MAY_HAVE_VNNI
#define TEXSYNTH_MAY_HAVE_VNNI (HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2)
#if TEXSYNTH_MAY_HAVE_VNNI
#include <cpuid.h>
#endif

HWY_BEFORE_NAMESPACE();
namespace texsynth::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Wide = hn::CappedTag<int32_t, Kernel::kBlock>;
using Sums = hn::Vec<Wide>;

// Whether the processor has VPDPWSSD for this target's vectors: AVX-VNNI or AVX-512 VNNI. Highway
// has no target for the first, and its release 1.0 uses neither. Arm's SDOT takes only 8 bits.
inline bool HasVnni() {
#if TEXSYNTH_MAY_HAVE_VNNI
  // CPUID traps on a virtual machine, so it is asked once.
  static const bool kHas = [] {
    constexpr bool kIs256 = HWY_TARGET == HWY_AVX2;
    unsigned eax = 0;
    unsigned ebx = 0;
    unsigned ecx = 0;
    unsigned edx = 0;
    __get_cpuid_count(7, kIs256 ? 1 : 0, &eax, &ebx, &ecx, &edx);
    return ((kIs256 ? eax >> 4 : ecx >> 11) & 1) != 0;
  }();
  return kHas;
#else
  return false;
#endif
}

// Two 16-bit numbers in each lane.
HWY_INLINE Sums LoadPairs(const int16_t* pairs) {
#if HWY_TARGET == HWY_SCALAR
  int32_t pair = 0;
  std::memcpy(&pair, pairs, sizeof(pair));
  return hn::Set(Wide(), pair);
#else
  return hn::BitCast(Wide(), hn::LoadU(hn::Repartition<int16_t, Wide>(), pairs));
#endif
}

// Sums of the dot products of such pairs, one in each lane. They are exact, so both forms agree.
template <bool kUsesVnni>
class DotProducts {
 public:
  HWY_INLINE DotProducts() : sum_(hn::Zero(Wide())), spare_(hn::Zero(Wide())) {}

  HWY_INLINE void Add(Sums a, Sums b) {
#if HWY_TARGET == HWY_SCALAR
    const int32_t first = hn::GetLane(a);
    const int32_t second = hn::GetLane(b);
    sum_ =
        hn::Add(sum_, hn::Set(Wide(), static_cast<int16_t>(first) * static_cast<int16_t>(second) +
                                          (first >> 16) * (second >> 16)));
#elif TEXSYNTH_MAY_HAVE_VNNI
    // VNNI's intrinsics would need a target attribute on every function that this is inlined into.
    // With the others, GCC 12 makes all products before any sum, and runs out of registers.
    auto sum = sum_.raw;
    if constexpr (!kUsesVnni) {
      decltype(sum) products;
      asm("vpmaddwd %3, %2, %1\n\tvpaddd %1, %0, %0"
          : "+v"(sum), "=&v"(products)
          : "v"(a.raw), "v"(b.raw));
    } else if constexpr (HWY_TARGET == HWY_AVX2) {
      asm("%{vex%} vpdpwssd %2, %1, %0" : "+x"(sum) : "x"(a.raw), "x"(b.raw));
    } else {
      asm("vpdpwssd %2, %1, %0" : "+v"(sum) : "v"(a.raw), "v"(b.raw));
    }
    sum_.raw = sum;
#else
    const hn::Repartition<int16_t, Wide> narrow;
    sum_ = hn::ReorderWidenMulAccumulate(Wide(), hn::BitCast(narrow, a), hn::BitCast(narrow, b),
                                         sum_, spare_);
#endif
  }

  HWY_INLINE Sums sums() const { return hn::RearrangeToOddPlusEven(sum_, spare_); }

 private:
  Sums sum_;
  // Only Arm needs it.
  Sums spare_;
};

}  // namespace texsynth::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
