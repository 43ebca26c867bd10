// Writes PNG. Libraries compress the rows as one serial stream; here each strip is its own IDAT
// chunk, filtered and compressed in parallel.
#include <libdeflate.h>
#include <zlib.h>

#include <cmath>

#include "absl/types/span.h"
#include "engine/codec/bytes.h"
#include "engine/codec/deflate.h"
#include "engine/codec/png_filters.h"
#include "engine/codec/writer.h"

namespace texsynth {
namespace {

std::string Chunk(absl::string_view type, absl::string_view data) {
  std::string chunk;
  chunk.reserve(data.size() + 12);
  AppendBig(chunk, data.size(), 4);
  absl::StrAppend(&chunk, type, data);
  AppendBig(chunk, libdeflate_crc32(0, chunk.data() + 4, chunk.size() - 4), 4);
  return chunk;
}

std::string HeaderChunk(const cv::Mat& pixels) {
  constexpr int kColorTypeByChannels[] = {0, 4, 2, 6};
  std::string data;
  AppendBig(data, pixels.cols, 4);
  AppendBig(data, pixels.rows, 4);
  AppendBig(data, 8 * pixels.elemSize1(), 1);
  AppendBig(data, kColorTypeByChannels[pixels.channels() - 1], 1);
  AppendBig(data, 0, 3);  // Deflate, the standard filters, no interlacing.
  return Chunk("IHDR", data);
}

// Empty if a value is outside what PNG can state.
std::string FixedPointChunk(absl::string_view type, absl::Span<const double> values) {
  std::string data;
  for (const double value : values) {
    if (!(value >= 0 && value < 20000)) return "";
    AppendBig(data, std::lround(value * 100000), 4);
  }
  return Chunk(type, data);
}

std::string TagChunks(const ColorTags& tags) {
  std::string chunks;
  // PNG allows only one of these two.
  if (!tags.icc_profile.empty()) {
    chunks +=
        Chunk("iCCP", absl::StrCat(Binary("ICC profile\0\0"), ZlibCompress(tags.icc_profile)));
  } else if (tags.srgb_intent) {
    chunks += Chunk("sRGB", std::string(1, static_cast<char>(*tags.srgb_intent)));
  }
  if (tags.gamma) chunks += FixedPointChunk("gAMA", {*tags.gamma});
  if (tags.chromaticities) chunks += FixedPointChunk("cHRM", *tags.chromaticities);
  return chunks;
}

// A row in PNG's byte order. One of 16 bits is made in `buffer`.
const uint8_t* StoredRow(const cv::Mat& pixels, int y, uint8_t* buffer) {
  if (pixels.depth() == CV_8U) return pixels.ptr(y);
  const auto* values = pixels.ptr<uint16_t>(y);
  for (int i = 0, count = pixels.cols * pixels.channels(); i < count; ++i) {
    buffer[2 * i] = values[i] >> 8;
    buffer[2 * i + 1] = values[i] & 0xff;
  }
  return buffer;
}

std::string FilterRows(const cv::Mat& pixels, cv::Range rows) {
  const int step = static_cast<int>(pixels.elemSize());
  const size_t size = size_t{1} * pixels.cols * step;
  std::vector<uint8_t> buffers(2 * size);
  const auto stored = [&](int y) { return StoredRow(pixels, y, &buffers[y % 2 * size]); };
  const uint8_t* above = rows.start > 0 ? stored(rows.start - 1) : &buffers[size];
  std::string filtered((size + 1) * rows.size(), static_cast<char>(PngFilter::kPaeth));
  auto* out = reinterpret_cast<uint8_t*>(filtered.data() + 1);
  for (int y = rows.start; y < rows.end; ++y, out += size + 1) {
    const uint8_t* const row = stored(y);
    PaethFilterPngRow(row, above, size, step, out);
    above = row;
  }
  return filtered;
}

}  // namespace

absl::StatusOr<std::string> WritePng(const Image& image, const Context& context) {
  const cv::Mat& pixels = image.pixels;
  std::string file = RoomForFile(image);
  absl::StrAppend(&file, "\x89PNG\r\n\x1a\n", HeaderChunk(pixels), TagChunks(image.tags));

  struct Checksum {
    uint32_t adler = 1;
    size_t size = 0;
  };
  const int strip_rows = RowsPerStrip(pixels);
  std::vector<Checksum> checksums(pixels.rows / strip_rows + 1);
  const auto encode = [&](cv::Range rows) {
    const std::string filtered = FilterRows(pixels, rows);
    checksums[rows.start / strip_rows] = {libdeflate_adler32(1, filtered.data(), filtered.size()),
                                          filtered.size()};
    const std::string piece = DeflatePiece(filtered);
    return rows.start == 0 ? Chunk("IDAT", ZlibHead() + piece) : Chunk("IDAT", piece);
  };
  TEXSYNTH_RETURN_IF_ERROR(EncodeStrips(pixels, strip_rows, context, encode,
                                        [&](const std::string& chunk) { file += chunk; }));
  uint32_t adler = 1;
  for (const Checksum& strip : checksums) adler = adler32_combine(adler, strip.adler, strip.size);
  absl::StrAppend(&file, Chunk("IDAT", ZlibTail(adler)), Chunk("IEND", ""));
  return file;
}

}  // namespace texsynth
