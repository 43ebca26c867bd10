// PNG's row filters (section 9 of its specification), in vector code. Thread-safe.
//
// A row has `size` bytes, and a pixel `step`, which is at most 8. `above` is the row before,
// unfiltered; for the first row it is all zeros.
#pragma once

#include <cstddef>
#include <cstdint>

namespace texsynth {

enum class PngFilter : uint8_t { kNone, kSub, kUp, kAverage, kPaeth };

// How far past a row UnfilterPngRow may read and write.
inline constexpr size_t kPngRowSlack = 16;

void PaethFilterPngRow(const uint8_t* row, const uint8_t* above, size_t size, int step,
                       uint8_t* filtered);

// `row` may overlap `filtered` if it starts at least kPngRowSlack bytes before it.
void UnfilterPngRow(PngFilter filter, const uint8_t* filtered, const uint8_t* above, size_t size,
                    int step, uint8_t* row);

// The same for two rows with Paeth's filter, in little more than the time of one. The second
// follows `filtered` as it does in a file, and is restored to `second`, which overlaps nothing.
void UnfilterTwoPaethRows(const uint8_t* filtered, const uint8_t* above, size_t size, int step,
                          uint8_t* first, uint8_t* second);

}  // namespace texsynth
