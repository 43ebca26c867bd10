// Encodes as many BC7 blocks at once as a vector has lanes. Each block keeps to its own lane, and
// only exact products are fused, so the bytes depend neither on the instruction set nor on a
// block's neighbours.
//
// A block tries several modes, each with the partitions or the rotation that its covariances
// favour. A subset's pixels get their indices along its principal axis, and least squares gives the
// endpoints. The constants were tuned for PSNR over time on photographs of surfaces.
#include <algorithm>
#include <bit>
#include <cfloat>
#include <numeric>
#include <utility>
#include <vector>

#include "absl/types/span.h"
#include "engine/codec/bc7.h"
#include "engine/runtime/fixed_size_vectors.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/codec/bc7_encoder.cc"
#include <hwy/foreach_target.h>  // Must come before highway.h.
//
#include <hwy/highway.h>

#include "engine/codec/bc7_line-inl.h"
#include "engine/codec/bc7_partitions-inl.h"

HWY_BEFORE_NAMESPACE();
namespace texsynth::HWY_NAMESPACE {
namespace bc7 {
namespace {

// Bc7Block's fields, and the squared error that they leave.
struct Candidate {
  V mode;
  V partition;
  V rotation;
  V swaps_index_bits;
  V ends[3][2][4];
  Plane indices[2];
  V error;
};

// In mode 5, a value that 7 bits lack lies a third of the way between its two neighbours.
Bc7Block SolidBlock(const cv::Vec4b& color) {
  Bc7Block block{.mode = 5};
  block.endpoints[0] = {color, color};
  for (int c = 0; c < 3; ++c) {
    const int stored = (color[c] & 0xFE) | color[c] >> 7;
    block.endpoints[0][1][c] += 2 * (color[c] - stored);
  }
  block.indices[0].fill(1);
  return block;
}

class BlockEncoder {
 public:
  // Takes the blocks that `chosen` names, at most kLanes of them.
  BlockEncoder(const BlockPixels* blocks, absl::Span<const int> chosen)
      : blocks_(blocks), chosen_(chosen) {
    static_assert(std::endian::native == std::endian::little, "pixels are read as whole words");
    HWY_ALIGN int32_t pixels[16][kLanes];
    for (size_t lane = 0; lane < kLanes; ++lane) {
      const BlockPixels& block = blocks[chosen[std::min(lane, chosen.size() - 1)]];
      for (int i = 0; i < 16; ++i) hwy::CopyBytes<4>(block[i].val, &pixels[i][lane]);
    }
    for (int i = 0; i < 16; ++i) {
      auto pixel = hn::Load(Integers(), pixels[i]);
      for (int c = 0; c < 4; ++c, pixel = hn::ShiftRight<8>(pixel))
        channels_[c][i] = hn::ConvertTo(Tag(), hn::And(pixel, hn::Set(Integers(), 255)));
      everyone_[i] = All(1);
    }
    best_.error = All(FLT_MAX);
  }

  // Numbers that are close for blocks that will try the same modes.
  V Kinds() const {
    constexpr float kApart = 1 << 20;
    const auto [rotation, error] = BestRotation();
    return error + hn::IfThenElseZero(rotation > All(0), All(kApart)) +
           hn::IfThenElseZero(IsOpaque(), All(2 * kApart));
  }

  // `bytes` are those of all blocks, chosen or not.
  void Encode(uint8_t* bytes) {
    const Mask opaque = IsOpaque();
    const Mask clear = hn::Not(opaque);
    TryOneLine(clear);
    const V rotation = BestRotation().first;
    TrySeparateChannel(rotation > All(0), rotation, clear);
    TrySeparateChannel(clear, All(0), clear);
    if (!hn::AllFalse(Tag(), opaque)) {
      V partitions[kPartitionTries];
      const PartitionRanker<3> ranker(channels_);
      ranker.Rank(kBc7Modes[1], partitions);
      for (const V partition : partitions) TrySubsets<3>(opaque, 1, partition);
      TrySubsets<3>(opaque, 3, partitions[0]);
      // Rounding mode 0's endpoints to five bits seldom leaves less than this.
      constexpr float kLeastErrorOfMode0 = 100;
      const Mask rough = hn::And(opaque, best_.error > All(kLeastErrorOfMode0));
      if (!hn::AllFalse(Tag(), rough)) {
        ranker.Rank(kBc7Modes[0], partitions);
        TrySubsets<3>(rough, 0, partitions[0]);
      }
    }
    if (!hn::AllFalse(Tag(), clear)) {
      V partitions[kPartitionTries];
      PartitionRanker<4>(channels_).Rank(kBc7Modes[7], partitions);
      for (const V partition : partitions) TrySubsets<4>(clear, 7, partition);
    }
    Write(bytes);
  }

 private:
  static constexpr int kPartitionTries = 3;
  // Stands for no channel, where LineFitter asks which one is alpha.
  static constexpr float kNoAlpha = -1;

  Mask IsOpaque() const {
    V lowest_alpha = channels_[3][0];
    for (const V alpha : channels_[3]) lowest_alpha = hn::Min(lowest_alpha, alpha);
    return lowest_alpha == All(255);
  }

  static Precision PrecisionOf(const Bc7Mode& mode) {
    return {mode.color_bits + (mode.p_bits == PBits::kNone ? 0 : 1), mode.p_bits, mode.index_bits};
  }

  // Starts the best candidate anew in those `lanes` where `error` is the least so far, and returns
  // them.
  Mask Improve(Mask lanes, V error, int mode, V partition, V rotation, bool swaps_index_bits) {
    const Mask better = hn::And(lanes, error < best_.error);
    Take(better, error, best_.error);
    Take(better, All(mode), best_.mode);
    Take(better, partition, best_.partition);
    Take(better, rotation, best_.rotation);
    Take(better, All(swaps_index_bits ? 1 : 0), best_.swaps_index_bits);
    return better;
  }

  // A line of one channel is alpha's.
  template <int kChannels>
  void Keep(Mask lanes, const Line<kChannels>& line, int subset, const Plane& members) {
    constexpr int kFirst = kChannels == 1 ? 3 : 0;
    for (int e = 0; e < 2; ++e) {
      for (int c = 0; c < kChannels; ++c) {
        Take(lanes, line.ends[e][c], best_.ends[subset][e][kFirst + c]);
      }
    }
    for (int i = 0; i < 16; ++i) {
      Take(hn::And(lanes, members[i] > All(0)), line.indices[i], best_.indices[kFirst / 3][i]);
    }
  }

  // Mode 6, for smooth blocks.
  void TryOneLine(Mask clear) {
    LineFitter<4> fitter(channels_, everyone_, PrecisionOf(kBc7Modes[6]),
                         hn::IfThenElse(clear, All(3), All(kNoAlpha)));
    Line<4> line = fitter.Fit();
    fitter.Polish(line);
    Keep(Improve(hn::FirstN(Tag(), kLanes), line.error, 6, All(0), All(0), false), line, 0,
         everyone_);
  }

  // The rotation that leaves three channels nearest to a line, and its error. It is 0 unless that
  // is much nearer than red, green and blue are.
  std::pair<V, V> BestRotation() const {
    constexpr float kLeastGain = 0.3F;
    V best = All(0);
    V least = All(FLT_MAX);
    for (int rotation = 0; rotation < 4; ++rotation) {
      Moments<3> moments = NoMoments<3>();
      for (int i = 0; i < 16; ++i) {
        V pixel[3];
        for (int c = 0; c < 3; ++c) pixel[c] = channels_[c + 1 == rotation ? 3 : c][i];
        AddPixel(pixel, moments);
      }
      const V error = LineError(moments, 16) * All(rotation == 0 ? kLeastGain : 1);
      Take(error < least, All(rotation), best);
      least = hn::Min(least, error);
    }
    return {best, least};
  }

  // Modes 4 and 5, for alpha and for packed maps, whose channels are unrelated.
  void TrySeparateChannel(Mask lanes, V rotation, Mask clear) {
    if (hn::AllFalse(Tag(), lanes)) return;
    const V in_color = hn::IfThenElse(clear, rotation - All(1), All(kNoAlpha));
    Plane rotated[4];
    for (int i = 0; i < 16; ++i) {
      rotated[3][i] = channels_[3][i];
      for (int c = 0; c < 3; ++c) {
        rotated[c][i] = hn::IfThenElse(rotation == All(c + 1), channels_[3][i], channels_[c][i]);
        Take(rotation == All(c + 1), channels_[c][i], rotated[3][i]);
      }
    }
    for (const auto& [number, swaps] : {std::pair(5, false), {4, false}, {4, true}}) {
      const Bc7Mode& mode = kBc7Modes[number];
      Precision of_color = PrecisionOf(mode);
      Precision of_alpha = {mode.alpha_bits, PBits::kNone, mode.second_index_bits};
      if (swaps) std::swap(of_color.index_bits, of_alpha.index_bits);
      const Line<3> color = LineFitter<3>(rotated, everyone_, of_color, in_color).Fit();
      const Line<1> alpha = LineFitter<1>(rotated + 3, everyone_, of_alpha, rotation).Fit();
      const Mask better =
          Improve(lanes, color.error + alpha.error, number, All(0), rotation, swaps);
      Keep(better, color, 0, everyone_);
      Keep(better, alpha, 0, everyone_);
    }
  }

  // Modes 0, 1 and 3 for opaque blocks, and 7 for others, where they have an edge or several hues.
  template <int kChannels>
  void TrySubsets(Mask lanes, int number, V partition) {
    const Bc7Mode& mode = kBc7Modes[number];
    HWY_ALIGN float partitions[kLanes];
    HWY_ALIGN int32_t subsets[3][kLanes];
    hn::Store(partition, Tag(), partitions);
    for (int lane = 0; lane < kLanes; ++lane) {
      const auto [second, third] =
          BitsOfSubsets()[mode.subsets - 2][static_cast<int>(partitions[lane])];
      subsets[0][lane] = ~(second | third);
      subsets[1][lane] = second;
      subsets[2][lane] = third;
    }
    Plane members[3];
    Line<kChannels> lines[3];
    V error = All(0);
    for (int s = 0; s < mode.subsets; ++s) {
      auto bits = hn::Load(Integers(), subsets[s]);
      for (int i = 0; i < 16; ++i, bits = hn::ShiftRight<1>(bits))
        members[s][i] = hn::ConvertTo(Tag(), hn::And(bits, hn::Set(Integers(), 1)));
      lines[s] = LineFitter<kChannels>(channels_, members[s], PrecisionOf(mode), All(3)).Fit();
      error = error + lines[s].error;
    }
    const Mask better = Improve(lanes, error, number, partition, All(0), false);
    for (int s = 0; s < mode.subsets; ++s) Keep(better, lines[s], s, members[s]);
  }

  void Write(uint8_t* bytes) const {
    Bc7Block blocks[kLanes];
    const auto scatter = [&](V values, const auto& field) {
      HWY_ALIGN int32_t lanes[kLanes];
      hn::Store(hn::ConvertTo(Integers(), values), Integers(), lanes);
      for (int lane = 0; lane < kLanes; ++lane) field(blocks[lane]) = lanes[lane];
    };
    scatter(
        best_.mode, [](Bc7Block & block) -> auto& { return block.mode; });
    scatter(
        best_.partition, [](Bc7Block & block) -> auto& { return block.partition; });
    scatter(
        best_.rotation, [](Bc7Block & block) -> auto& { return block.rotation; });
    scatter(
        best_.swaps_index_bits, [](Bc7Block & block) -> auto& { return block.swaps_index_bits; });
    for (int e = 0; e < 6; ++e) {
      for (int c = 0; c < 4; ++c) {
        scatter(
            best_.ends[e / 2][e % 2][c], [&](Bc7Block & block) -> auto& {
              return block.endpoints[e / 2][e % 2].val[c];
            });
      }
    }
    for (int set = 0; set < 2; ++set) {
      for (int i = 0; i < 16; ++i) {
        scatter(
            best_.indices[set][i], [&](Bc7Block & block) -> auto& {
              return block.indices[set][i];
            });
      }
    }
    for (size_t lane = 0; lane < chosen_.size(); ++lane) {
      const BlockPixels& pixels = blocks_[chosen_[lane]];
      const bool is_solid = std::count(pixels.begin(), pixels.end(), pixels[0]) == 16;
      WriteBc7(is_solid ? SolidBlock(pixels[0]) : blocks[lane], bytes + chosen_[lane] * kBc7Bytes);
    }
  }

  const BlockPixels* blocks_;
  absl::Span<const int> chosen_;
  Plane channels_[4];
  Plane everyone_;
  Candidate best_{};
};

}  // namespace
}  // namespace bc7

void EncodeBlocks(const BlockPixels* blocks, int count, uint8_t* bytes) {
  using bc7::BlockEncoder;
  using bc7::kLanes;
  std::vector<int> order(count);
  std::iota(order.begin(), order.end(), 0);
  const auto group = [&](int first) { return absl::MakeConstSpan(order).subspan(first, kLanes); };
  // A vector tries a mode if any of its blocks does, so blocks of a kind go together.
  std::vector<float> kinds(count + kLanes);
  for (int first = 0; first < count; first += kLanes)
    bc7::hn::StoreU(BlockEncoder(blocks, group(first)).Kinds(), bc7::Tag(), &kinds[first]);
  std::ranges::sort(order, {}, [&](int block) { return kinds[block]; });
  for (int first = 0; first < count; first += kLanes)
    BlockEncoder(blocks, group(first)).Encode(bytes);
}

}  // namespace texsynth::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace texsynth {

HWY_EXPORT(EncodeBlocks);

void EncodeBc7(const BlockPixels* blocks, int count, uint8_t* bytes) {
  HWY_DYNAMIC_DISPATCH(EncodeBlocks)(blocks, count, bytes);
}

}  // namespace texsynth
#endif  // HWY_ONCE
