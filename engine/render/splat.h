// The vector kernels behind blending.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "engine/material/channels.h"

namespace texsynth {

// Rows that Splat reads and writes are a multiple of this long.
inline constexpr int kSplatLanes = 16;

// Adds `gain` times a `width` x `rows` kernel to `field`, whose rows are `stride` apart. Rounds
// alike on every instruction set.
void Splat(const float* kernel, int width, int rows, float gain, float* field, size_t stride);

// What to add to each channel of a run of pixels. Null for a channel that stays.
using Changes = std::array<const float*, 4>;

// Adds `changes` to `count` pixels, a multiple of kSplatLanes, and rounds as saturate_cast does.
// With `normals`, the pixels that change then get their former length back, as Normalize gives it.
void AddChanges(const Changes& changes, int count, int channels, const NormalEncoding* normals,
                uint8_t* pixels);
void AddChanges(const Changes& changes, int count, int channels, const NormalEncoding* normals,
                uint16_t* pixels);

}  // namespace texsynth
