#include "engine/codec/png_inflate.h"

#include <libdeflate.h>

#include <algorithm>
#include <memory>
#include <new>
#include <opencv2/core.hpp>
#include <vector>

#include "absl/strings/ascii.h"
#include "engine/codec/bytes.h"
#include "engine/codec/png_filters.h"

namespace texsynth {
namespace {

// Inflating cannot be stopped, and this much takes about a third of a second.
constexpr size_t kMaxBytes = 144 << 20;

// The data of the IDAT chunks. Empty unless they come in one run, are followed only by ancillary
// chunks and IEND, and all of those have the right checksums.
std::vector<absl::string_view> DataChunks(absl::string_view file) {
  constexpr size_t kSignatureBytes = 8;
  std::vector<absl::string_view> chunks;
  bool has_ended = false;
  for (ByteReader in(file, kSignatureBytes);;) {
    const absl::string_view chunk = in.Take(4 + size_t{in.Big(4)});
    const uint32_t checksum = in.Big(4);
    if (in.overran()) return {};
    const absl::string_view type = chunk.substr(0, 4);
    if (chunks.empty() && type != "IDAT") continue;
    if (libdeflate_crc32(0, chunk.data(), chunk.size()) != checksum) return {};
    if (chunk == "IEND") return chunks;
    if (type == "IDAT" && !has_ended) {
      chunks.push_back(chunk.substr(4));
    } else if (absl::ascii_islower(type[0])) {
      has_ended = true;
    } else {
      return {};
    }
  }
}

// Whether the chunks make a zlib stream of exactly `size` bytes.
bool Inflate(const std::vector<absl::string_view>& chunks, uint8_t* out, size_t size) {
  absl::string_view stream = chunks[0];
  // An image, whose pages the next one can use again.
  cv::Mat1b joined;
  if (chunks.size() > 1) {
    joined.create(1, static_cast<int>(chunks.back().data() + chunks.back().size() - stream.data()));
    uint8_t* end = joined.data;
    for (const absl::string_view chunk : chunks)
      end = std::copy_n(Unsigned(chunk), chunk.size(), end);
    stream = Bytes(joined.data, end - joined.data);
  }
  const std::unique_ptr<libdeflate_decompressor, decltype(&libdeflate_free_decompressor)> inflater(
      libdeflate_alloc_decompressor(), libdeflate_free_decompressor);
  if (inflater == nullptr) throw std::bad_alloc();
  return libdeflate_zlib_decompress(inflater.get(), stream.data(), stream.size(), out, size,
                                    nullptr) == LIBDEFLATE_SUCCESS;
}

void FromBigEndian(cv::Mat row) {
  uint16_t* const values = row.ptr<uint16_t>();
  const uint8_t* const bytes = row.ptr();
  for (int i = 0, count = row.cols * row.channels(); i < count; ++i)
    values[i] = bytes[2 * i] << 8 | bytes[2 * i + 1];
}

}  // namespace

int64_t SpareBytesToInflate(int64_t rows) { return rows + 2 * int64_t{kPngRowSlack}; }

bool InflatePng(absl::string_view file, cv::Mat& pixels) {
  const int rows = pixels.rows;
  const int step = static_cast<int>(pixels.elemSize());
  const size_t size = size_t{1} * pixels.cols * step;
  const size_t filtered_bytes = (size + 1) * rows;
  if (std::max(filtered_bytes, file.size()) > kMaxBytes) return false;
  const std::vector<absl::string_view> chunks = DataChunks(file);
  if (chunks.empty()) return false;

  // The filtered rows lie in the image's own memory, a little ahead of where they end up.
  if (pixels.datalimit - pixels.dataend < SpareBytesToInflate(rows)) return false;
  const uint8_t* filtered = pixels.data + kPngRowSlack;
  if (!Inflate(chunks, pixels.data + kPngRowSlack, filtered_bytes)) return false;

  const std::vector<uint8_t> zeros(size + kPngRowSlack);
  std::vector<uint8_t> second(zeros.size());
  const auto filter_of = [&](int y) { return static_cast<PngFilter>(filtered[y * (size + 1)]); };
  for (int y = 0; y < rows; ++y) {
    const PngFilter filter = filter_of(y);
    if (filter > PngFilter::kPaeth) return false;
    const uint8_t* const row = filtered + y * (size + 1) + 1;
    const uint8_t* const above = y == 0 ? zeros.data() : pixels.ptr(y - 1);
    if (filter == PngFilter::kPaeth && y + 1 < rows && filter_of(y + 1) == filter) {
      UnfilterTwoPaethRows(row, above, size, step, pixels.ptr(y), second.data());
      std::copy_n(second.data(), size, pixels.ptr(++y));
    } else {
      UnfilterPngRow(filter, row, above, size, step, pixels.ptr(y));
    }
  }
  for (int y = 0; y < rows && pixels.depth() == CV_16U; ++y) FromBigEndian(pixels.row(y));
  return true;
}

}  // namespace texsynth
