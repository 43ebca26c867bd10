// Reads and writes KTX 2.0, without supercompression.
#include <algorithm>
#include <bit>
#include <numeric>

#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "engine/codec/bytes.h"
#include "engine/codec/texture.h"

namespace texsynth {
namespace {

constexpr absl::string_view kIdentifier = "\xabKTX 20\xbb\r\n\x1a\n";
constexpr size_t kHeaderBytes = 80;
constexpr size_t kLevelEntryBytes = 24;

// These offsets and values belong to the data format descriptor.
constexpr size_t kColorModelOffset = 12;
constexpr int kModelRgba = 1;
constexpr int kModelBc1 = 128;
constexpr int kModelBc7 = 134;
constexpr int kModelUastc = 166;
constexpr int kPrimariesBt709 = 1;
constexpr int kTransferLinear = 1;
constexpr int kTransferSrgb = 2;
constexpr int kPremultiplied = 1;
constexpr int kBc1WithAlpha = 1;
constexpr int kAlpha = 15;
constexpr int kLinear = 0x10;
constexpr int kSignedFloat = 0xC0;

uint64_t ReadLong(ByteReader& in) {
  const uint64_t low = in.Little(4);
  return low | uint64_t{in.Little(4)} << 32;
}

absl::Status Supercompressed(uint32_t scheme) {
  if (scheme == 1) return UnreadTexels("Basis Universal (ETC1S)");
  const std::string name = scheme == 2   ? "Zstandard"
                           : scheme == 3 ? "ZLIB"
                                         : absl::StrCat("scheme ", scheme);
  return Invalid("it is supercompressed with ", name,
                 ", which is not supported; export it without");
}

class Ktx2Reader : public TextureReader {
 public:
  explicit Ktx2Reader(absl::string_view bytes) : TextureReader(bytes) {}

  absl::StatusOr<StoredLayout> ReadHeader() override {
    ByteReader in(bytes_);
    const absl::string_view identifier = in.Take(kIdentifier.size());
    const uint32_t number = in.Little(4);
    in.Take(4);
    const uint32_t width = in.Little(4);
    // A texture of one dimension has no height.
    const uint32_t height = std::max(1U, in.Little(4));
    const uint32_t depth = in.Little(4);
    const uint32_t layers = in.Little(4);
    const uint32_t faces = in.Little(4);
    in.Take(4);
    const uint32_t scheme = in.Little(4);
    ByteReader descriptor(bytes_, in.Little(4) + kColorModelOffset);
    in.Take(4);
    ByteReader at_metadata(bytes_, in.Little(4));
    const absl::string_view metadata = at_metadata.Take(in.Little(4));
    in.Take(16);
    offset_ = ReadLong(in);
    const uint64_t length = ReadLong(in);
    const uint32_t model = descriptor.Byte();
    descriptor.Take(2);
    premultiplied_ = (descriptor.Byte() & kPremultiplied) != 0;
    if (in.overran() || descriptor.overran() || at_metadata.overran()) return Truncated();
    if (identifier != kIdentifier) return DamagedOrTruncated("its identifier is wrong");
    if (faces > 1) return NotOnePicture("a cube map");
    if (depth > 1) return NotOnePicture("a volume texture");
    if (layers > 1) return NotOnePicture("a texture array");
    if (model == kModelUastc) return UnreadTexels("Basis Universal (UASTC)");
    if (scheme != 0) return Supercompressed(scheme);
    TEXSYNTH_ASSIGN_OR_RETURN(const TexelFormat format, FromVulkan(number));
    SetFormat(format);
    if (static_cast<double>(length) != format.LevelBytes(width, height)) {
      return DamagedOrTruncated("its top level has the wrong length");
    }
    ReadMetadata(metadata);
    StoredLayout layout = LayoutOf(width, height);
    layout.orientation = orientation_;
    return layout;
  }

 private:
  void ReadMetadata(absl::string_view metadata) {
    for (ByteReader in(metadata); in.remaining() > 0;) {
      absl::string_view entry = in.Take(in.Little(4));
      in.Take((4 - entry.size() % 4) % 4);
      if (absl::ConsumePrefix(&entry, Binary("KTXswizzle\0"))) {
        SetSwizzle(entry.substr(0, 4));
      } else if (absl::ConsumePrefix(&entry, Binary("KTXorientation\0"))) {
        const bool mirrored = absl::StartsWith(entry, "l");
        const bool upwards = entry.size() > 1 && entry[1] == 'u';
        orientation_ = upwards ? (mirrored ? 3 : 4) : (mirrored ? 2 : 1);
      }
    }
  }

  void SetSwizzle(absl::string_view swizzle) {
    if (swizzle.size() != 4 || swizzle.find_first_not_of("rgba01") != swizzle.npos) return;
    // Normal maps in BC5 are marked so, and keep the blue that they are given.
    if (swizzle == "rgba" || (swizzle == "rg01" && format_.channels == 2)) return;
    const bool is_grey = (swizzle[0] == swizzle[1] && swizzle[0] == swizzle[2]) ||
                         (swizzle == "r001" && format_.channels == 1);
    const bool is_opaque = swizzle[3] == '1' || (swizzle[3] == 'a' && format_.channels < 4);
    swizzle_ = absl::StrCat(swizzle.substr(0, is_grey ? 1 : 3), is_opaque ? "" : swizzle.substr(3));
  }

  int orientation_ = 1;
};

// What each run of bits in a pixel or block holds.
std::vector<int> SampleTypes(const Texture& texture) {
  const TexelFormat& format = texture.format;
  const int alpha = kAlpha | (texture.is_srgb ? kLinear : 0);
  if (format.storage == Storage::kBc1 && format.channels == 4) return {kBc1WithAlpha};
  if (format.storage == Storage::kBc3) return {alpha, 0};
  if (format.storage == Storage::kBc5) return {0, 1};
  if (format.has_blocks() || format.channels == 1) return {0};
  return {0, 1, 2, alpha};
}

int ColorModel(const TexelFormat& format) {
  if (!format.has_blocks()) return kModelRgba;
  if (format.storage == Storage::kBc7) return kModelBc7;
  return kModelBc1 + static_cast<int>(format.storage) - static_cast<int>(Storage::kBc1);
}

// The basic block of the Khronos Data Format Specification, with its length before it.
std::string Descriptor(const Texture& texture) {
  const TexelFormat& format = texture.format;
  const std::vector<int> types = SampleTypes(texture);
  const size_t length = 24 + 16 * types.size();
  std::string out;
  AppendLittle(out, length + 4, 4);
  AppendLittle(out, 0, 4);  // The vendor and the kind of block.
  AppendLittle(out, 2, 2);  // The version.
  AppendLittle(out, length, 2);
  for (const int byte : {ColorModel(format), texture.is_color ? kPrimariesBt709 : 0,
                         texture.is_srgb ? kTransferSrgb : kTransferLinear, /*flags=*/0}) {
    AppendLittle(out, byte, 1);
  }
  AppendLittle(out, format.has_blocks() ? 0x0303 : 0, 4);  // Each side, less one.
  AppendLittle(out, format.bytes, 8);
  const bool is_float = format.Depth() == CV_32F;
  const size_t bits = 8 * format.bytes / types.size();
  for (size_t s = 0; s < types.size(); ++s) {
    AppendLittle(out, s * bits, 2);
    AppendLittle(out, bits - 1, 1);
    AppendLittle(out, types[s] | (is_float ? kSignedFloat : 0), 1);
    AppendLittle(out, 0, 4);  // The position in the block.
    // The values that mean -1 or 0, and 1.
    AppendLittle(out, is_float ? std::bit_cast<uint32_t>(-1.0F) : 0, 4);
    const uint32_t full = format.has_blocks() || is_float ? UINT32_MAX : (1U << bits) - 1;
    AppendLittle(out, is_float ? std::bit_cast<uint32_t>(1.0F) : full, 4);
  }
  return out;
}

void PadTo(size_t multiple, std::string& out) {
  out.resize((out.size() + multiple - 1) / multiple * multiple);
}

// The keys must come in order.
std::string Metadata(const Texture& texture) {
  std::string out;
  const auto add = [&](absl::string_view key, absl::string_view value) {
    AppendLittle(out, key.size() + value.size() + 2, 4);
    absl::StrAppend(&out, key, Binary("\0"), value, Binary("\0"));
    PadTo(4, out);
  };
  add("KTXorientation", "rd");
  if (texture.format.channels == 1) add("KTXswizzle", "rrr1");
  if (texture.format.channels == 4 && !texture.has_alpha) add("KTXswizzle", "rgb1");
  add("KTXwriter", "texsynth");
  return out;
}

}  // namespace

std::unique_ptr<Reader> MakeKtx2Reader(absl::string_view bytes) {
  return std::make_unique<Ktx2Reader>(bytes);
}

absl::StatusOr<std::string> WriteKtx2(const Texture& texture, const Context& context) {
  const TexelFormat& format = texture.format;
  const int levels = static_cast<int>(texture.levels.size());
  const std::string descriptor = Descriptor(texture);
  const std::string metadata = Metadata(texture);
  const size_t index_end = kHeaderBytes + kLevelEntryBytes * levels;
  std::string file = RoomForFile(texture);
  absl::StrAppend(&file, kIdentifier);
  AppendLittle(file, format.vulkan[texture.is_srgb ? 1 : 0], 4);
  for (const int field : {format.has_blocks() ? 1 : format.bytes / format.channels,
                          texture.levels[0].cols, texture.levels[0].rows, /*depth=*/0, /*layers=*/0,
                          /*faces=*/1, levels, /*supercompression=*/0}) {
    AppendLittle(file, field, 4);
  }
  for (const size_t field :
       {index_end, descriptor.size(), index_end + descriptor.size(), metadata.size()}) {
    AppendLittle(file, field, 4);
  }
  file.resize(index_end);
  absl::StrAppend(&file, descriptor, metadata);
  // The smallest level comes first, so that a stream shows something early.
  for (int level = levels - 1; level >= 0; --level) {
    PadTo(std::lcm(format.bytes, 4), file);
    std::string entry;
    for (const size_t field : {file.size(), texture.LevelBytes(level), texture.LevelBytes(level)}) {
      AppendLittle(entry, field, 8);
    }
    file.replace(kHeaderBytes + kLevelEntryBytes * level, entry.size(), entry);
    TEXSYNTH_RETURN_IF_ERROR(AppendLevel(texture, level, context, file));
  }
  return file;
}

}  // namespace texsynth
