// The bits of a BC7 block, as the Khronos Data Format Specification lays them out.
#include <algorithm>
#include <bit>
#include <utility>

#include "absl/numeric/int128.h"
#include "engine/codec/bc7.h"

namespace texsynth {
namespace {

constexpr Bc7Partition kWholeBlock = {"0000000000000000", {0}};

constexpr Bc7Partition kTwoSubsets[] = {
    {"0011001100110011", {0, 15}}, {"0001000100010001", {0, 15}}, {"0111011101110111", {0, 15}},
    {"0001001100110111", {0, 15}}, {"0000000100010011", {0, 15}}, {"0011011101111111", {0, 15}},
    {"0001001101111111", {0, 15}}, {"0000000100110111", {0, 15}}, {"0000000000010011", {0, 15}},
    {"0011011111111111", {0, 15}}, {"0000000101111111", {0, 15}}, {"0000000000010111", {0, 15}},
    {"0001011111111111", {0, 15}}, {"0000000011111111", {0, 15}}, {"0000111111111111", {0, 15}},
    {"0000000000001111", {0, 15}}, {"0000100011101111", {0, 15}}, {"0111000100000000", {0, 2}},
    {"0000000010001110", {0, 8}},  {"0111001100010000", {0, 2}},  {"0011000100000000", {0, 2}},
    {"0000100011001110", {0, 8}},  {"0000000010001100", {0, 8}},  {"0111001100110001", {0, 15}},
    {"0011000100010000", {0, 2}},  {"0000100010001100", {0, 8}},  {"0110011001100110", {0, 2}},
    {"0011011001101100", {0, 2}},  {"0001011111101000", {0, 8}},  {"0000111111110000", {0, 8}},
    {"0111000110001110", {0, 2}},  {"0011100110011100", {0, 2}},  {"0101010101010101", {0, 15}},
    {"0000111100001111", {0, 15}}, {"0101101001011010", {0, 6}},  {"0011001111001100", {0, 8}},
    {"0011110000111100", {0, 2}},  {"0101010110101010", {0, 8}},  {"0110100101101001", {0, 15}},
    {"0101101010100101", {0, 15}}, {"0111001111001110", {0, 2}},  {"0001001111001000", {0, 8}},
    {"0011001001001100", {0, 2}},  {"0011101111011100", {0, 2}},  {"0110100110010110", {0, 2}},
    {"0011110011000011", {0, 15}}, {"0110011010011001", {0, 15}}, {"0000011001100000", {0, 6}},
    {"0100111001000000", {0, 6}},  {"0010011100100000", {0, 2}},  {"0000001001110010", {0, 6}},
    {"0000010011100100", {0, 8}},  {"0110110010010011", {0, 15}}, {"0011011011001001", {0, 15}},
    {"0110001110011100", {0, 2}},  {"0011100111000110", {0, 2}},  {"0110110011001001", {0, 15}},
    {"0110001100111001", {0, 15}}, {"0111111010000001", {0, 15}}, {"0001100011100111", {0, 15}},
    {"0000111100110011", {0, 15}}, {"0011001111110000", {0, 2}},  {"0010001011101110", {0, 2}},
    {"0100010001110111", {0, 15}},
};

constexpr Bc7Partition kThreeSubsets[] = {
    {"0011001102212222", {0, 3, 15}},  {"0001001122112221", {0, 3, 8}},
    {"0000200122112211", {0, 15, 8}},  {"0222002200110111", {0, 15, 3}},
    {"0000000011221122", {0, 8, 15}},  {"0011001100220022", {0, 3, 15}},
    {"0022002211111111", {0, 15, 3}},  {"0011001122112211", {0, 15, 8}},
    {"0000000011112222", {0, 8, 15}},  {"0000111111112222", {0, 8, 15}},
    {"0000111122222222", {0, 6, 15}},  {"0012001200120012", {0, 6, 15}},
    {"0112011201120112", {0, 6, 15}},  {"0122012201220122", {0, 5, 15}},
    {"0011011211221222", {0, 3, 15}},  {"0011200122002220", {0, 3, 8}},
    {"0001001101121122", {0, 3, 15}},  {"0111001120012200", {0, 3, 8}},
    {"0000112211221122", {0, 8, 15}},  {"0022002200221111", {0, 15, 3}},
    {"0111011102220222", {0, 3, 15}},  {"0001000122212221", {0, 3, 8}},
    {"0000001101220122", {0, 6, 15}},  {"0000110022102210", {0, 10, 8}},
    {"0122012200110000", {0, 5, 3}},   {"0012001211222222", {0, 8, 15}},
    {"0110122112210110", {0, 8, 6}},   {"0000011012211221", {0, 6, 10}},
    {"0022110211020022", {0, 8, 15}},  {"0110011020022222", {0, 5, 15}},
    {"0011012201220011", {0, 15, 10}}, {"0000200022112221", {0, 15, 8}},
    {"0000000211221222", {0, 8, 15}},  {"0222002200120011", {0, 15, 3}},
    {"0011001200220222", {0, 3, 15}},  {"0120012001200120", {0, 5, 10}},
    {"0000111122220000", {0, 6, 10}},  {"0120120120120120", {0, 10, 8}},
    {"0120201212010120", {0, 8, 9}},   {"0011220011220011", {0, 15, 10}},
    {"0011112222000011", {0, 15, 6}},  {"0101010122222222", {0, 3, 15}},
    {"0000000021212121", {0, 15, 8}},  {"0022112200221122", {0, 5, 15}},
    {"0022001100220011", {0, 15, 3}},  {"0220122102201221", {0, 15, 6}},
    {"0101222222220101", {0, 15, 6}},  {"0000212121212121", {0, 15, 8}},
    {"0101010101012222", {0, 3, 15}},  {"0222011102220111", {0, 15, 3}},
    {"0002111200021112", {0, 5, 15}},  {"0000211221122112", {0, 5, 15}},
    {"0222011101110222", {0, 5, 15}},  {"0002111211120002", {0, 8, 15}},
    {"0110011001102222", {0, 5, 15}},  {"0000000021122112", {0, 10, 15}},
    {"0110011022222222", {0, 5, 15}},  {"0022001100110022", {0, 10, 15}},
    {"0022112211220022", {0, 8, 15}},  {"0000000000002112", {0, 13, 15}},
    {"0002000100020001", {0, 15, 3}},  {"0222122202221222", {0, 12, 15}},
    {"0101222222222222", {0, 3, 15}},  {"0111201122012220", {0, 3, 8}},
};

// The bits of the indices of colour (0) or of alpha (1).
int IndexBits(const Bc7Block& block, int set) {
  const Bc7Mode& mode = kBc7Modes[block.mode];
  return (set == 1) != block.swaps_index_bits ? mode.second_index_bits : mode.index_bits;
}

// The bits that a mode stores of a channel, without the p-bit.
int ChannelBits(const Bc7Mode& mode, int channel) {
  return channel < 3 ? mode.color_bits : mode.alpha_bits;
}

// Calls `field(value, bits, shift)` for each field after the mode, in the order of the stream. The
// field is `bits` bits of `value`, from bit `shift` up.
template <typename Field>
void ForEachField(Bc7Block& block, const Field& field) {
  const Bc7Mode& mode = kBc7Modes[block.mode];
  field(block.partition, mode.partition_bits, 0);
  if (mode.second_index_bits > 0) field(block.rotation, 2, 0);
  if (block.mode == 4) field(block.swaps_index_bits, 1, 0);
  for (int c = 0; c < 4; ++c) {
    for (int e = 0; e < 2 * mode.subsets; ++e) {
      field(block.endpoints[e / 2][e % 2][c], ChannelBits(mode, c), 8 - ChannelBits(mode, c));
    }
  }
  for (int e = 0; e < 2 * mode.subsets && mode.p_bits != PBits::kNone; ++e) {
    if (mode.p_bits == PBits::kPerSubset && e % 2 == 1) continue;
    field(block.endpoints[e / 2][e % 2][0], 1, 7 - mode.color_bits);
  }
  const Bc7Partition& partition = PartitionOf(mode.subsets, block.partition);
  for (int stored = 0; stored < (mode.second_index_bits > 0 ? 2 : 1); ++stored) {
    const int set = block.swaps_index_bits ? 1 - stored : stored;
    const int bits = IndexBits(block, set);
    for (int i = 0; i < 16; ++i) {
      const bool is_anchor = partition.anchors[partition.SubsetOf(i)] == i;
      field(block.indices[set][i], is_anchor ? bits - 1 : bits, 0);
    }
  }
}

// Hands the p-bits, which were read into red, to every channel, and repeats the top bits below.
void WidenEndpoints(const Bc7Mode& mode, std::array<cv::Vec4b, 2>& ends) {
  const int p_bit = mode.p_bits == PBits::kNone ? 0 : 1 << (7 - mode.color_bits);
  for (int e = 0; e < 2; ++e) {
    const int p = ends[mode.p_bits == PBits::kPerSubset ? 0 : e][0] & p_bit;
    for (int c = 0; c < 4; ++c) {
      const int value = ends[e][c] | p;
      const int bits = ChannelBits(mode, c);
      ends[e][c] = bits == 0 ? 255 : value | value >> (p_bit == 0 ? bits : bits + 1);
    }
  }
}

}  // namespace

const Bc7Partition& PartitionOf(int subsets, int number) {
  return subsets == 1 ? kWholeBlock : subsets == 2 ? kTwoSubsets[number] : kThreeSubsets[number];
}

void WriteBc7(Bc7Block block, uint8_t* bytes) {
  const Bc7Mode& mode = kBc7Modes[block.mode];
  const Bc7Partition& partition = PartitionOf(mode.subsets, block.partition);
  const bool two_sets = mode.second_index_bits > 0;
  for (int set = 0; set < (two_sets ? 2 : 1); ++set) {
    const int last = (1 << IndexBits(block, set)) - 1;
    std::array<int, 3> inversions{};
    for (int s = 0; s < mode.subsets; ++s) {
      if (block.indices[set][partition.anchors[s]] <= last / 2) continue;
      inversions[s] = last;
      for (int c = 0; c < 4; ++c) {
        if (two_sets && (c == 3) != (set == 1)) continue;
        std::swap(block.endpoints[s][0][c], block.endpoints[s][1][c]);
      }
    }
    for (int i = 0; i < 16; ++i) block.indices[set][i] ^= inversions[partition.SubsetOf(i)];
  }
  absl::uint128 stream = 1 << block.mode;
  int position = block.mode + 1;
  ForEachField(block, [&](int value, int bits, int shift) {
    stream |= absl::uint128(value >> shift & ((1 << bits) - 1)) << position;
    position += bits;
  });
  for (int i = 0; i < kBc7Bytes; ++i) bytes[i] = static_cast<uint8_t>(stream >> 8 * i);
}

BlockPixels DecodeBc7(const uint8_t* bytes) {
  BlockPixels pixels{};
  if (bytes[0] == 0) return pixels;
  Bc7Block block{.mode = std::countr_zero(bytes[0])};
  absl::uint128 stream = 0;
  for (int i = kBc7Bytes - 1; i >= 0; --i) stream = stream << 8 | bytes[i];
  stream >>= block.mode + 1;
  ForEachField(block, [&](auto& value, int bits, int shift) {
    value |= (static_cast<int>(stream) & ((1 << bits) - 1)) << shift;
    stream >>= bits;
  });
  const Bc7Mode& mode = kBc7Modes[block.mode];
  for (int s = 0; s < mode.subsets; ++s) WidenEndpoints(mode, block.endpoints[s]);
  const Bc7Partition& partition = PartitionOf(mode.subsets, block.partition);
  for (int c = 0; c < 4; ++c) {
    const int set = c == 3 && mode.second_index_bits > 0 ? 1 : 0;
    const int last = (1 << IndexBits(block, set)) - 1;
    for (int i = 0; i < 16; ++i) {
      const auto& [from, to] = block.endpoints[partition.SubsetOf(i)];
      const int weight = (64 * block.indices[set][i] + last / 2) / last;
      pixels[i][c] = ((64 - weight) * from[c] + weight * to[c] + 32) >> 6;
    }
  }
  if (block.rotation > 0) {
    for (cv::Vec4b& pixel : pixels) std::swap(pixel[block.rotation - 1], pixel[3]);
  }
  return pixels;
}

}  // namespace texsynth
