// Chooses the partitions that a BC7 block tries.
//
// Part of bc7_encoder.cc, which includes it once for each instruction set.
#if defined(TEXSYNTH_BC7_PARTITIONS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef TEXSYNTH_BC7_PARTITIONS_INL
#undef TEXSYNTH_BC7_PARTITIONS_INL
#else
#define TEXSYNTH_BC7_PARTITIONS_INL
#endif

#include <algorithm>
#include <array>
#include <bit>
#include <cfloat>

#include "absl/types/span.h"
#include "engine/codec/bc7.h"
#include "engine/codec/bc7_axis-inl.h"

HWY_BEFORE_NAMESPACE();
namespace texsynth::HWY_NAMESPACE::bc7 {

// By the number of subsets less 2, and then by partition: the pixels of subsets 1 and 2, as bits.
using SubsetBits = std::array<std::array<std::array<uint16_t, 2>, 64>, 2>;

inline const SubsetBits& BitsOfSubsets() {
  static const SubsetBits table = [] {
    SubsetBits bits{};
    for (const int subsets : {2, 3}) {
      for (int number = 0; number < 64; ++number) {
        for (int i = 0; i < 16; ++i) {
          const int subset = PartitionOf(subsets, number).SubsetOf(i);
          if (subset > 0) bits[subsets - 2][number][subset - 1] |= 1 << i;
        }
      }
    }
    return bits;
  }();
  return table;
}

// Finds the partitions whose subsets lie nearest to a line each.
template <int kChannels>
class PartitionRanker {
 public:
  explicit PartitionRanker(const Plane* channels) {
    for (int y = 0; y < 4; ++y) {
      rows_[y][0] = NoMoments<kChannels>();
      for (int x = 0; x < 4; ++x) {
        V pixel[kChannels];
        for (int c = 0; c < kChannels; ++c) pixel[c] = channels[c][4 * y + x];
        for (int before = 0; before < 1 << x; ++before)
          AddPixel(pixel, rows_[y][1 << x | before] = rows_[y][before]);
      }
    }
  }

  // The best first.
  template <int kCount>
  void Rank(const Bc7Mode& mode, V (&best)[kCount]) const {
    const Moments<kChannels> whole = MomentsOf(0xffff);
    const SubsetBits& subsets = BitsOfSubsets();
    V least[kCount];
    std::fill_n(least, kCount, All(FLT_MAX));
    std::fill_n(best, kCount, All(0));
    for (int number = 0; number < 1 << mode.partition_bits; ++number) {
      V error =
          ErrorOf({subsets[mode.subsets - 2][number].data(), mode.subsets - size_t{1}}, whole);
      V candidate = All(number);
      // One pass of an insertion sort.
      for (int rank = 0; rank < kCount; ++rank) {
        const Mask better = error < least[rank];
        const V displaced[] = {best[rank], least[rank]};
        Take(better, candidate, best[rank]);
        Take(better, error, least[rank]);
        Take(better, displaced[0], candidate);
        Take(better, displaced[1], error);
      }
    }
  }

 private:
  // `pixels` has a bit for each.
  HWY_INLINE Moments<kChannels> MomentsOf(unsigned pixels) const {
    Moments<kChannels> sum;
    for (int t = 0; t < Moments<kChannels>::kTerms; ++t) {
      const auto row = [&](int y) { return rows_[y][pixels >> 4 * y & 15].terms[t]; };
      sum.terms[t] = (row(0) + row(1)) + (row(2) + row(3));
    }
    return sum;
  }

  // The sum of LineError over `subsets` and the rest. `rest` has the moments of the whole block.
  HWY_INLINE V ErrorOf(absl::Span<const uint16_t> subsets, Moments<kChannels> rest) const {
    V error = All(0);
    int rest_count = 16;
    for (const uint16_t pixels : subsets) {
      const Moments<kChannels> subset = MomentsOf(pixels);
      for (int t = 0; t < Moments<kChannels>::kTerms; ++t) {
        rest.terms[t] = rest.terms[t] - subset.terms[t];
      }
      error = error + LineError(subset, std::popcount(pixels));
      rest_count -= std::popcount(pixels);
    }
    return error + LineError(rest, rest_count);
  }

  // For each row of the block, the moments of each set of its four pixels.
  Moments<kChannels> rows_[4][16];
};

}  // namespace texsynth::HWY_NAMESPACE::bc7
HWY_AFTER_NAMESPACE();

#endif
