// The vector kernel behind blending.
#pragma once

#include <cstddef>

namespace texsynth {

// Rows that Splat reads and writes are a multiple of this long.
inline constexpr int kSplatLanes = 16;

// Adds `gain` times a `width` x `rows` kernel to `field`, whose rows are `stride` apart. Rounds
// alike on every instruction set.
void Splat(const float* kernel, int width, int rows, float gain, float* field, size_t stride);

}  // namespace texsynth
