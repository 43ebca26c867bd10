// Block compression: 4x4 pixels in 8 or 16 bytes. Thread-safe.
#pragma once

#include <cstdint>
#include <opencv2/core/mat.hpp>

#include "engine/codec/bc7.h"
#include "engine/codec/texel_format.h"

namespace texsynth {

// BC4 gives red. BC5 is taken for a normal map, and gets the blue that makes unit vectors.
BlockPixels DecodeBlock(const TexelFormat& format, const uint8_t* bytes);

// Compresses the row of blocks that starts at row `y` of the 8-bit `pixels`, whose last row and
// column fill any blocks that reach beyond them. `format` is unsigned, and is not BC2.
void EncodeBlockRow(const TexelFormat& format, const cv::Mat& pixels, int y, uint8_t* bytes);

}  // namespace texsynth
