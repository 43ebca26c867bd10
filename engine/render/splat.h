// The vector kernels behind blending.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <opencv2/core/mat.hpp>
#include <span>

#include "engine/material/channels.h"

namespace texsynth {

// Splats are summed over tiles of this many columns and rows.
inline constexpr int kSplatLanes = 16;
inline constexpr int kSplatRows = 4;

// A copy of a kernel, times a gain for each plane of a field.
struct Splat {
  // Where in the table of kernels its value at the field's origin would lie.
  int origin;
  // The first row of the field that it does not reach.
  int end;
  std::array<float, 4> gains;
};

// Sets the `tile` of `field` that starts at this corner to the sum of `splats`. The tile's rows in
// `field` start at row 0, and each is followed by the same row of the other `planes`. `kernels`
// must hold a value of each splat for all of the tile. Rounds alike on every instruction set.
void SumSplats(std::span<const Splat> splats, const cv::Mat1f& kernels, cv::Point tile, int planes,
               cv::Mat1f& field);

// What to add to each channel of a run of pixels. Null for a channel that stays.
using Changes = std::array<const float*, 4>;

// Adds `changes` to `count` pixels, a multiple of kSplatLanes, and rounds as saturate_cast does.
// With `normals`, the pixels that change then get their former length back, as Normalize gives it.
void AddChanges(const Changes& changes, int count, int channels, const NormalEncoding* normals,
                uint8_t* pixels);
void AddChanges(const Changes& changes, int count, int channels, const NormalEncoding* normals,
                uint16_t* pixels);

}  // namespace texsynth
