#include "engine/codec/blocks.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>
#include <opencv2/core.hpp>
#include <vector>

#include "engine/codec/bytes.h"

#define STB_DXT_IMPLEMENTATION
#define STB_DXT_STATIC
#include <stb/stb_dxt.h>

namespace texsynth {
namespace {

using Palette = std::array<cv::Vec4b, 4>;

cv::Vec4b From565(uint32_t color) {
  const auto widen = [](uint32_t value, int bits) {
    return static_cast<uint8_t>(value << (8 - bits) | value >> (2 * bits - 8));
  };
  return {widen(color >> 11, 5), widen(color >> 5 & 63, 6), widen(color & 31, 5), 255};
}

// In BC1, endpoints in rising order give three colours and transparent black.
Palette PaletteOf(uint32_t first, uint32_t second, bool is_bc1) {
  Palette palette = {From565(first), From565(second)};
  const bool has_four = first > second || !is_bc1;
  for (int c = 0; c < 4; ++c) {
    const int a = palette[0][c];
    const int b = palette[1][c];
    palette[2][c] = has_four ? (2 * a + b) / 3 : (a + b) / 2;
    palette[3][c] = has_four ? (a + 2 * b) / 3 : 0;
  }
  return palette;
}

BlockPixels DecodeColors(const uint8_t* bytes, bool is_bc1) {
  ByteReader in(Bytes(bytes, 8));
  const uint32_t first = in.Little(2);
  const Palette palette = PaletteOf(first, in.Little(2), is_bc1);
  const uint32_t indices = in.Little(4);
  BlockPixels pixels;
  for (int i = 0; i < 16; ++i) pixels[i] = palette[indices >> 2 * i & 3];
  return pixels;
}

// One channel as BC4 stores it. Signed values are moved up by half their range.
void DecodeChannel(const uint8_t* bytes, bool is_signed, int channel, BlockPixels& pixels) {
  const int a = bytes[0] ^ (is_signed ? 128 : 0);
  const int b = bytes[1] ^ (is_signed ? 128 : 0);
  std::array<int, 8> values = {a, b, 0, 0, 0, 0, 0, 255};
  const int steps = a > b ? 7 : 5;
  for (int i = 1; i < steps; ++i) values[i + 1] = ((steps - i) * a + i * b) / steps;
  uint64_t indices = 0;
  for (int i = 7; i >= 2; --i) indices = indices << 8 | bytes[i];
  for (int i = 0; i < 16; ++i) pixels[i][channel] = values[indices >> 3 * i & 7];
}

uint8_t UnitBlue(int red, int green) {
  const double x = red - 127.5;
  const double y = green - 127.5;
  return cv::saturate_cast<uint8_t>(
      128 + static_cast<int>(std::sqrt(std::max(0.0, 127.5 * 127.5 - x * x - y * y))));
}

bool IsOpaque(const cv::Vec4b& pixel) { return pixel[3] >= 128; }

// stb_dxt writes no transparent pixels, so its endpoints are put in rising order and indexed anew.
void EncodeBc1(const BlockPixels& pixels, bool has_alpha, uint8_t* bytes) {
  BlockPixels colors = pixels;
  const auto* const shown = std::find_if(pixels.begin(), pixels.end(), IsOpaque);
  for (cv::Vec4b& color : colors) {
    if (has_alpha && !IsOpaque(color) && shown != pixels.end()) color = *shown;
    color[3] = 255;
  }
  stb_compress_dxt_block(bytes, colors[0].val, 0, STB_DXT_HIGHQUAL);
  if (!has_alpha || std::ranges::all_of(pixels, IsOpaque)) return;
  ByteReader in(Bytes(bytes, 4));
  const auto [first, second] = std::minmax({in.Little(2), in.Little(2)});
  const Palette palette = PaletteOf(first, second, /*is_bc1=*/true);
  uint64_t block = first | second << 16;
  for (int i = 0; i < 16; ++i) {
    const auto distance = [&](int index) {
      const cv::Vec4i miss =
          static_cast<cv::Vec4i>(palette[index]) - static_cast<cv::Vec4i>(colors[i]);
      return miss.dot(miss);
    };
    const uint64_t index =
        IsOpaque(pixels[i]) ? std::ranges::min(std::array{0, 1, 2}, {}, distance) : 3;
    block |= index << (32 + 2 * i);
  }
  for (int i = 0; i < 8; ++i) bytes[i] = static_cast<uint8_t>(block >> 8 * i);
}

// Calls `take(block, index, pixel)` for each pixel of a row of blocks.
template <typename Take>
void ForEachPixel(const cv::Mat& pixels, int y, const Take& take) {
  const int channels = pixels.channels();
  const int width = pixels.cols;
  for (int row = 0; row < 4; ++row) {
    const uint8_t* in = pixels.ptr(std::min(y + row, pixels.rows - 1));
    for (int x = 0; x < width / 4 * 4; x += 4) {
      for (int i = 0; i < 4; ++i) take(x / 4, 4 * row + i, in + (x + i) * channels);
    }
    for (int x = width / 4 * 4; x < (width + 3) / 4 * 4; ++x) {
      take(x / 4, 4 * row + x % 4, in + std::min(x, width - 1) * channels);
    }
  }
}

// The bytes that stb_dxt gives for a block of BC4, from loops that compile to vector code.
uint64_t Bc4Block(const std::array<uint8_t, 16>& values) {
  uint8_t low = 255;
  uint8_t high = 0;
#pragma GCC unroll 1
  for (const uint8_t value : values) {
    low = std::min(low, value);
    high = std::max(high, value);
  }
  const auto range = static_cast<int16_t>(high - low);
  // Rounds to the nearest of the eight steps, for decoders that round those down.
  const auto bias = static_cast<int16_t>((range < 8 ? range - 1 : range / 2 + 2) - 7 * low);
  std::array<uint8_t, 16> indices{};
#pragma GCC unroll 1
  for (int i = 0; i < 16; ++i) {
    const auto scaled = static_cast<int16_t>(7 * values[i] + bias);
    int16_t above = 7;
#pragma GCC unroll 7
    for (int step = 1; step < 8; ++step)
      above -= scaled >= static_cast<int16_t>(step * range) ? 1 : 0;
    // The two ends come first, and then the steps between them from the top.
    indices[i] = above == 0 ? 0 : above == 7 ? 1 : above + 1;
  }
  uint64_t block = high | low << 8;
  for (int half = 0; half < 2; ++half) {
    uint64_t bits = 0;
    std::memcpy(&bits, &indices[8 * half], sizeof bits);
    bits = (bits | bits >> 5) & 0x003f003f003f003f;
    bits = (bits | bits >> 10) & 0x00000fff00000fff;
    block |= ((bits | bits >> 20) & 0xffffff) << (16 + 24 * half);
  }
  return block;
}

// BC5 is two blocks of BC4.
void EncodeChannels(int channels, const cv::Mat& pixels, int y, uint8_t* bytes) {
  static_assert(std::endian::native == std::endian::little, "blocks are stored as whole words");
  const cv::Mat rows = pixels.rowRange(y, std::min(y + 4, pixels.rows));
  cv::Mat1b plane;
  cv::Mat1b padded;
  for (int c = 0; c < channels; ++c) {
    cv::extractChannel(rows, plane, pixels.channels() >= 3 ? c : 0);
    cv::copyMakeBorder(plane, padded, 0, 4 - rows.rows, 0, -rows.cols & 3, cv::BORDER_REPLICATE);
    for (int b = 0; b < padded.cols / 4; ++b) {
      std::array<uint8_t, 16> values{};
      for (int row = 0; row < 4; ++row) std::memcpy(&values[4 * row], &padded(row, 4 * b), 4);
      const uint64_t block = Bc4Block(values);
      std::memcpy(bytes + 8 * (b * channels + c), &block, sizeof block);
    }
  }
}

}  // namespace

BlockPixels DecodeBlock(const TexelFormat& format, const uint8_t* bytes) {
  if (format.storage == Storage::kBc7) return DecodeBc7(bytes);
  if (format.storage == Storage::kBc1) return DecodeColors(bytes, /*is_bc1=*/true);
  BlockPixels pixels;
  if (format.storage == Storage::kBc2) {
    pixels = DecodeColors(bytes + 8, /*is_bc1=*/false);
    for (int i = 0; i < 16; ++i) pixels[i][3] = (bytes[i / 2] >> 4 * (i % 2) & 15) * 17;
  } else if (format.storage == Storage::kBc3) {
    pixels = DecodeColors(bytes + 8, /*is_bc1=*/false);
    DecodeChannel(bytes, /*is_signed=*/false, 3, pixels);
  } else {
    pixels.fill({0, 0, 0, 255});
    for (int c = 0; c < format.channels; ++c) {
      DecodeChannel(bytes + 8 * c, format.is_signed, c, pixels);
    }
    if (format.storage == Storage::kBc5) {
      for (cv::Vec4b& pixel : pixels) pixel[2] = UnitBlue(pixel[0], pixel[1]);
    }
  }
  return pixels;
}

void EncodeBlockRow(const TexelFormat& format, const cv::Mat& pixels, int y, uint8_t* bytes) {
  if (format.channels <= 2) return EncodeChannels(format.channels, pixels, y, bytes);
  std::vector<BlockPixels> blocks((pixels.cols + 3) / 4);
  const int channels = pixels.channels();
  const int next = channels >= 3 ? 1 : 0;
  ForEachPixel(pixels, y, [&](int block, int i, const uint8_t* pixel) {
    const uint8_t alpha = channels % 2 == 0 ? pixel[channels - 1] : 255;
    blocks[block][i] = {pixel[0], pixel[next], pixel[2 * next], alpha};
  });
  if (format.storage == Storage::kBc7) {
    return EncodeBc7(blocks.data(), static_cast<int>(blocks.size()), bytes);
  }
  for (const BlockPixels& block : blocks) {
    if (format.storage == Storage::kBc1) {
      EncodeBc1(block, /*has_alpha=*/format.channels == 4, bytes);
    } else {
      stb_compress_dxt_block(bytes, block[0].val, 1, STB_DXT_HIGHQUAL);
    }
    bytes += format.bytes;
  }
}

}  // namespace texsynth
