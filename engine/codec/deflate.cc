#include "engine/codec/deflate.h"

#include <libdeflate.h>
#define ZLIB_CONST
#include <zlib.h>

#include <cstring>
#include <memory>
#include <new>
#include <optional>

#include "absl/strings/str_cat.h"
#include "engine/codec/bytes.h"
#include "engine/codec/huffman.h"

namespace texsynth {
namespace {

uint32_t Adler(absl::string_view bytes) {
  return libdeflate_adler32(1, bytes.data(), bytes.size());
}

// A closed deflate stream, with matches.
std::string DeflateWithMatches(absl::string_view bytes) {
  thread_local std::unique_ptr<libdeflate_compressor, decltype(&libdeflate_free_compressor)>
      compressor(nullptr, libdeflate_free_compressor);
  if (compressor == nullptr) compressor.reset(libdeflate_alloc_compressor(1));
  if (compressor == nullptr) throw std::bad_alloc();
  const size_t bound = libdeflate_deflate_compress_bound(compressor.get(), bytes.size());
  const auto buffer = std::make_unique_for_overwrite<char[]>(bound);
  return {buffer.get(), libdeflate_deflate_compress(compressor.get(), bytes.data(), bytes.size(),
                                                    buffer.get(), bound)};
}

// The share of `bytes` that lies in flat areas, where every pixel has the bytes of the one before.
double FlatShare(absl::string_view bytes) {
  constexpr size_t kStride = 251;
  // A multiple of every size of a pixel.
  constexpr size_t kPeriod = 48;
  constexpr size_t kCompared = 16;
  size_t flat = 0;
  for (size_t i = 0; i + kPeriod + kCompared <= bytes.size(); i += kStride)
    flat += std::memcmp(&bytes[i], &bytes[i + kPeriod], kCompared) == 0 ? kStride : 0;
  return static_cast<double>(flat) / static_cast<double>(bytes.size());
}

// A Huffman code for `bytes`, unless matches are worth their time, as in pixel art, flat areas and
// grey stored as RGB. On a picture that is only smooth they are slower and code it worse.
std::optional<HuffmanCode> CodeUnlessRepetitive(absl::string_view bytes) {
  constexpr size_t kTrialBytes = 3072;
  constexpr double kWorthwhileRatio = 0.7;
  if (bytes.size() < 4 * kTrialBytes) return std::nullopt;
  const HuffmanCode code(bytes);
  // A code takes at least a bit for a byte, and matches save that in flat areas, which the trial
  // may miss.
  constexpr double kWorthwhileShare = 0.15;
  if (FlatShare(bytes) > kWorthwhileShare * code.expected_bits_per_byte()) return std::nullopt;
  const absl::string_view trial = bytes.substr(bytes.size() * 5 / 8, kTrialBytes);
  const double bits_with_matches = 8.0 * DeflateWithMatches(trial).size() / kTrialBytes;
  if (bits_with_matches < kWorthwhileRatio * code.BitsPerByte(trial)) return std::nullopt;
  return code;
}

// Open blocks. Noise is stored as it is: OpenImageIO misreads a TIFF strip that has grown by more
// than zlib's bound.
std::string CodeOrStore(const HuffmanCode& code, absl::string_view bytes) {
  std::string blocks = code.Deflate(bytes);
  if (blocks.size() < bytes.size()) return blocks;
  blocks.clear();
  for (ByteReader in(bytes); in.remaining() > 0;) {
    const absl::string_view part = in.Take(std::min<size_t>(in.remaining(), 0xffff));
    AppendLittle(blocks, 0, 1);
    AppendLittle(blocks, part.size(), 2);
    AppendLittle(blocks, ~part.size(), 2);
    absl::StrAppend(&blocks, part);
  }
  return blocks;
}

// Makes a closed stream into an open one. Only inflating tells where its last block starts and
// ends: with Z_BLOCK, zlib stops between blocks and reports the bits left in the current byte.
std::string Reopened(std::string stream) {
  constexpr int kUnusedBits = 7;
  constexpr int kInLastBlock = 64;
  constexpr int kBetweenBlocks = 128;
  z_stream z{};
  if (inflateInit2(&z, -MAX_WBITS) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, decltype(&inflateEnd)> owner(&z, inflateEnd);
  z.next_in = Unsigned(stream);
  z.avail_in = stream.size();
  constexpr size_t kScratchBytes = 1 << 18;
  const auto scratch = std::make_unique_for_overwrite<Bytef[]>(kScratchBytes);
  size_t start = 0;
  size_t end = 0;
  do {
    z.next_out = scratch.get();
    z.avail_out = kScratchBytes;
    // The stream is sound, so only the allocation of zlib's window can fail.
    if (inflate(&z, Z_BLOCK) != Z_OK) throw std::bad_alloc();
    if ((z.data_type & kBetweenBlocks) != 0) {
      start = end;
      end = 8 * z.total_in - (z.data_type & kUnusedBits);
    }
  } while ((z.data_type & kBetweenBlocks) == 0 || (z.data_type & kInLastBlock) == 0);

  stream[start / 8] &= ~(1 << start % 8);
  // An empty stored block: three zero bits, padding, and a length of zero with its complement.
  stream.resize((end + 3 + 7) / 8);
  AppendLittle(stream, 0xffff0000, 4);
  return stream;
}

}  // namespace

std::string DeflatePiece(absl::string_view bytes) {
  const std::optional<HuffmanCode> code = CodeUnlessRepetitive(bytes);
  return code ? CodeOrStore(*code, bytes) : Reopened(DeflateWithMatches(bytes));
}

std::string ZlibHead() { return "\x78\x01"; }

std::string ZlibTail(uint32_t adler) {
  std::string tail(Binary("\x03\0"));  // An empty last block.
  AppendBig(tail, adler, 4);
  return tail;
}

std::string ZlibCompress(absl::string_view bytes, size_t split) {
  const absl::string_view first = bytes.substr(0, split);
  const absl::string_view rest = bytes.substr(first.size());
  const std::optional<HuffmanCode> code = CodeUnlessRepetitive(first);
  if (!code) return ZlibCompressRepeats(bytes);
  return absl::StrCat(ZlibHead(), CodeOrStore(*code, first),
                      rest.empty() ? "" : CodeOrStore(HuffmanCode(rest), rest),
                      ZlibTail(Adler(bytes)));
}

std::string ZlibCompressRepeats(absl::string_view bytes) {
  std::string stream = ZlibHead() + DeflateWithMatches(bytes);
  AppendBig(stream, Adler(bytes), 4);
  return stream;
}

}  // namespace texsynth
