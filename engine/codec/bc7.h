// BC7, which Khronos calls BPTC: 4x4 RGBA pixels in 16 bytes. A block divides its pixels into up to
// three subsets. Each has two endpoints, and each pixel an index that picks a colour between them.
#pragma once

#include <array>
#include <cstdint>
#include <opencv2/core/matx.hpp>

namespace texsynth {

// The 4x4 pixels of a block, row by row.
using BlockPixels = std::array<cv::Vec4b, 16>;

inline constexpr int kBc7Bytes = 16;

// A further, lowest bit that all channels of an endpoint have in common.
enum class PBits { kNone, kPerSubset, kPerEndpoint };

struct Bc7Mode {
  int subsets;
  int partition_bits;
  int color_bits;
  // This is 0 if the mode is opaque.
  int alpha_bits;
  PBits p_bits;
  int index_bits;
  // If this is not 0, the channel in alpha's place has indices of its own.
  int second_index_bits;
};

inline constexpr Bc7Mode kBc7Modes[] = {
    {3, 4, 4, 0, PBits::kPerEndpoint, 3, 0}, {2, 6, 6, 0, PBits::kPerSubset, 3, 0},
    {3, 6, 5, 0, PBits::kNone, 2, 0},        {2, 6, 7, 0, PBits::kPerEndpoint, 2, 0},
    {1, 0, 5, 6, PBits::kNone, 2, 3},        {1, 0, 7, 8, PBits::kNone, 2, 2},
    {1, 0, 7, 7, PBits::kPerEndpoint, 4, 0}, {2, 6, 5, 5, PBits::kPerEndpoint, 2, 0}};

struct Bc7Partition {
  // A digit for each pixel.
  const char* digits;
  // For each subset, the pixel whose index is stored without its top bit.
  std::array<uint8_t, 3> anchors;

  int SubsetOf(int pixel) const { return digits[pixel] - '0'; }
};

const Bc7Partition& PartitionOf(int subsets, int number);

// The fields of a block.
struct Bc7Block {
  int mode = 0;
  int partition = 0;
  // From 1 to 3: red, green or blue has changed places with alpha.
  int rotation = 0;
  // In mode 4: colour has the longer indices, and alpha the shorter.
  bool swaps_index_bits = false;
  // The two endpoints of each subset, widened to 8 bits.
  std::array<std::array<cv::Vec4b, 2>, 3> endpoints{};
  // The indices of colour, and then those of alpha if it has its own.
  std::array<std::array<uint8_t, 16>, 2> indices{};
};

// Exchanges endpoints where an anchor's index has its top bit set.
void WriteBc7(Bc7Block block, uint8_t* bytes);

// The reserved mode gives transparent black.
BlockPixels DecodeBc7(const uint8_t* bytes);

// Writes kBc7Bytes for each of `count` blocks, the same on every instruction set. An opaque block
// stays opaque, and a block of one colour keeps it exactly.
void EncodeBc7(const BlockPixels* blocks, int count, uint8_t* bytes);

}  // namespace texsynth
