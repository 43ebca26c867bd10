// Reads and writes DirectDraw Surfaces, with either Direct3D 9's header or the DX10 extension.
#include <algorithm>
#include <bit>

#include "absl/strings/escaping.h"
#include "engine/codec/bytes.h"
#include "engine/codec/texture.h"

namespace texsynth {
namespace {

constexpr uint32_t kHeaderBytes = 124;
constexpr uint32_t kPixelFormatBytes = 32;
constexpr int kReservedBytes = 44;

// The header's flags.
constexpr uint32_t kHasUsualFields = 0x1007;
constexpr uint32_t kHasPitch = 0x8;
constexpr uint32_t kHasLevelCount = 0x20000;
constexpr uint32_t kHasLinearSize = 0x80000;

// The pixel format's flags.
constexpr uint32_t kAlphaPixels = 0x1;
constexpr uint32_t kAlphaOnly = 0x2;
constexpr uint32_t kFourCc = 0x4;
constexpr uint32_t kRgb = 0x40;
constexpr uint32_t kLuminance = 0x20000;
constexpr uint32_t kBumpDuDv = 0x80000;

// The first and second words of capabilities.
constexpr uint32_t kTexture = 0x1000;
constexpr uint32_t kWithMipmaps = 0x400008;
constexpr uint32_t kCubeMap = 0x200;
constexpr uint32_t kVolume = 0x200000;

// These values belong to the DX10 header.
constexpr uint32_t kTexture2d = 3;
constexpr uint32_t kTexture3d = 4;
constexpr uint32_t kTextureCube = 0x4;
constexpr uint32_t kStraight = 1;
constexpr uint32_t kPremultiplied = 2;
constexpr uint32_t kOpaque = 3;

// Direct3D 9's codes, as DXGI formats. The first of each is the one that is written.
constexpr std::pair<absl::string_view, uint32_t> kBlockCodes[] = {
    {"DXT1", 71}, {"DXT3", 74}, {"DXT2", 74}, {"DXT5", 77}, {"DXT4", 77}, {"ATI1", 80},
    {"BC4U", 80}, {"BC4S", 81}, {"ATI2", 83}, {"BC5U", 83}, {"BC5S", 84}};
constexpr std::pair<uint32_t, uint32_t> kNumberedCodes[] = {
    {36, 11}, {110, 13}, {111, 54}, {112, 34}, {113, 10}, {114, 41}, {115, 16}, {116, 2}};

struct PixelFormat {
  uint32_t flags = 0;
  absl::string_view code = Binary("\0\0\0\0");
  uint32_t bits = 0;
  std::array<uint64_t, 4> masks{};
};

absl::StatusOr<TexelFormat> FromCode(absl::string_view code) {
  for (const auto& [known, dxgi] : kBlockCodes) {
    if (code == known) return FromDxgi(dxgi);
  }
  const uint32_t number = ByteReader(code).Little(4);
  for (const auto& [known, dxgi] : kNumberedCodes) {
    if (number == known) return FromDxgi(dxgi);
  }
  return UnreadTexels(number < 256 ? absl::StrCat("D3DFORMAT ", number) : absl::CHexEscape(code));
}

class DdsReader : public TextureReader {
 public:
  explicit DdsReader(absl::string_view bytes) : TextureReader(bytes), in_(bytes, 4) {}

  absl::StatusOr<StoredLayout> ReadHeader() override {
    const uint32_t header_bytes = in_.Little(4);
    const uint32_t flags = in_.Little(4);
    const uint32_t height = in_.Little(4);
    const uint32_t width = in_.Little(4);
    in_.Take(8);  // Writers disagree about the pitch, so it is computed.
    const uint32_t levels = in_.Little(4);
    in_.Take(kReservedBytes + 4);
    PixelFormat stored{in_.Little(4), in_.Take(4), in_.Little(4)};
    for (uint64_t& mask : stored.masks) mask = in_.Little(4);
    in_.Take(4);
    const uint32_t shape = in_.Little(4);
    in_.Take(12);
    if (in_.overran()) return Truncated();
    if (header_bytes != kHeaderBytes) return DamagedOrTruncated("its header has the wrong size");
    if ((shape & kCubeMap) != 0) return NotOnePicture("a cube map");
    if ((shape & kVolume) != 0) return NotOnePicture("a volume texture");
    TEXSYNTH_RETURN_IF_ERROR((stored.flags & kFourCc) == 0 ? ReadMasks(stored)
                             : stored.code == "DX10"       ? ReadExtension()
                                                           : ReadCode(stored.code));
    offset_ = in_.position();
    StoredLayout layout = LayoutOf(width, height);
    const uint32_t most =
        (flags & kHasLevelCount) == 0 ? 1 : std::bit_width(std::max(width, height));
    for (uint32_t level = 1; level < std::min(levels, most); ++level) {
      layout.least_file_size +=
          format_.LevelBytes(std::max(1U, width >> level), std::max(1U, height >> level));
    }
    return layout;
  }

 private:
  absl::Status ReadCode(absl::string_view code) {
    TEXSYNTH_ASSIGN_OR_RETURN(const TexelFormat format, FromCode(code));
    SetFormat(format);
    premultiplied_ = code == "DXT2" || code == "DXT4";
    return absl::OkStatus();
  }

  absl::Status ReadExtension() {
    const uint32_t number = in_.Little(4);
    const uint32_t dimension = in_.Little(4);
    const uint32_t flags = in_.Little(4);
    const uint32_t layers = in_.Little(4);
    const uint32_t alpha_mode = in_.Little(4) & 7;
    if (in_.overran()) return Truncated();
    if ((flags & kTextureCube) != 0) return NotOnePicture("a cube map");
    if (dimension == kTexture3d) return NotOnePicture("a volume texture");
    if (layers > 1) return NotOnePicture("a texture array");
    TEXSYNTH_ASSIGN_OR_RETURN(const TexelFormat format, FromDxgi(number));
    SetFormat(format);
    if (alpha_mode == kOpaque && format.channels == 4) swizzle_ = "rgb";
    premultiplied_ = alpha_mode == kPremultiplied;
    return absl::OkStatus();
  }

  absl::Status ReadMasks(const PixelFormat& stored) {
    if ((stored.flags & (kRgb | kLuminance | kAlphaOnly | kBumpDuDv)) == 0) {
      return UnreadTexels("a palette or YUV");
    }
    TexelFormat format{.bytes = static_cast<int>(stored.bits / 8),
                       .channels = 4,
                       .masks = stored.masks,
                       .is_signed = (stored.flags & kBumpDuDv) != 0};
    std::array<uint64_t, 4>& masks = format.masks;
    const bool is_grey = (stored.flags & kLuminance) != 0 || (masks[1] | masks[2]) == 0;
    if ((stored.flags & (kAlphaPixels | kAlphaOnly | kBumpDuDv)) == 0) masks[3] = 0;
    if (is_grey) masks[1] = masks[2] = 0;
    if (is_grey && masks[0] == 0) std::swap(masks[0], masks[3]);
    // Some writers give grey the masks of 32-bit pixels.
    if (is_grey && stored.bits == (masks[3] == 0 ? 8 : 16) && masks[0] >> stored.bits != 0) {
      masks = {0xFF, 0, 0, masks[3] == 0 ? 0U : 0xFF00U};
    }
    if (stored.bits % 8 != 0 || stored.bits < 8 || stored.bits > 32 || masks[0] == 0 ||
        std::ranges::any_of(masks, [&](uint64_t mask) { return mask >> stored.bits != 0; })) {
      return DamagedOrTruncated("its channels do not fit its pixels");
    }
    SetFormat(format);
    swizzle_ = absl::StrCat(is_grey ? "r" : "rgb", masks[3] == 0 ? "" : "a");
    return absl::OkStatus();
  }

  ByteReader in_;
};

// Older readers know only Direct3D 9's header, so it is used where it says as much.
PixelFormat PixelFormatOf(const Texture& texture) {
  const TexelFormat& format = texture.format;
  if (format.bytes == 1) return {.flags = kLuminance, .bits = 8, .masks = {0xFF}};
  for (const auto& [code, dxgi] : kBlockCodes) {
    if (dxgi == format.dxgi[0] && !texture.is_srgb) return {kFourCc, code};
  }
  return {kFourCc, "DX10"};
}

void AppendWords(std::string& file, std::initializer_list<uint64_t> words) {
  for (const uint64_t word : words) AppendLittle(file, word, 4);
}

}  // namespace

std::unique_ptr<Reader> MakeDdsReader(absl::string_view bytes) {
  return std::make_unique<DdsReader>(bytes);
}

absl::StatusOr<std::string> WriteDds(const Texture& texture, const Context& context) {
  const TexelFormat& format = texture.format;
  const uint32_t width = texture.levels[0].cols;
  const uint32_t height = texture.levels[0].rows;
  const size_t levels = texture.levels.size();
  const auto pitch =
      static_cast<uint64_t>(format.LevelBytes(width, format.has_blocks() ? height : 1));
  std::string file = RoomForFile(texture);
  file += "DDS ";
  AppendWords(
      file, {kHeaderBytes,
             kHasUsualFields | kHasLevelCount | (format.has_blocks() ? kHasLinearSize : kHasPitch),
             height, width, pitch, /*depth=*/1, levels});
  file.append(kReservedBytes, '\0');
  const auto [flags, code, bits, masks] = PixelFormatOf(texture);
  AppendWords(file, {kPixelFormatBytes, flags});
  absl::StrAppend(&file, code);
  AppendWords(file, {bits, masks[0], masks[1], masks[2], masks[3]});
  AppendWords(file, {kTexture | (levels > 1 ? kWithMipmaps : 0), 0, 0, 0, 0});
  if (code == "DX10") {
    AppendWords(file, {format.dxgi[texture.is_srgb ? 1 : 0], kTexture2d, /*flags=*/0, /*layers=*/1,
                       texture.has_alpha ? kStraight : kOpaque});
  }
  for (int level = 0; level < static_cast<int>(levels); ++level) {
    TEXSYNTH_RETURN_IF_ERROR(AppendLevel(texture, level, context, file));
  }
  return file;
}

}  // namespace texsynth
