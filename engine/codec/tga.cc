// Reads and writes Truevision TGA 2.0. stb's reader ignores the extension area, which says whether
// alpha means anything, and takes a truncated file for a whole one.
#include <array>

#include "absl/strings/match.h"
#include "engine/codec/bytes.h"
#include "engine/codec/reader.h"
#include "engine/codec/writer.h"

namespace texsynth {
namespace {

constexpr int kHeaderSize = 18;
constexpr int kFooterSize = 26;
constexpr int kExtensionSize = 495;
constexpr absl::string_view kFooterSignature = Binary("TRUEVISION-XFILE.\0");

enum Kind { kPalette = 1, kColor = 2, kGrey = 3, kRunLengthFlag = 8 };

// The extension area's last byte.
enum AlphaKind { kNone, kUndefined, kUndefinedButKept, kStraight, kPremultiplied };

struct Header {
  explicit Header(absl::string_view bytes) {
    ByteReader in(bytes);
    id_size = in.Byte();
    has_palette = in.Byte();
    const int type = in.Byte();
    kind = type & ~kRunLengthFlag;
    run_length = (type & kRunLengthFlag) != 0;
    first_entry = in.Little(2);
    entries = in.Little(2);
    entry_bits = in.Byte();
    in.Take(4);  // The position on screen.
    width = in.Little(2);
    height = in.Little(2);
    bits = in.Byte();
    descriptor = in.Byte();
  }

  int color_bits() const { return kind == kPalette ? entry_bits : bits; }

  int id_size, has_palette, kind;
  bool run_length;
  int first_entry, entries, entry_bits;
  int width, height, bits, descriptor;
};

bool IsColorDepth(int bits) { return bits == 15 || bits == 16 || bits == 24 || bits == 32; }

std::optional<int> DeclaredAlphaKind(absl::string_view bytes) {
  if (bytes.size() < kFooterSize || !absl::EndsWith(bytes, kFooterSignature)) return std::nullopt;
  const size_t offset = ByteReader(bytes, bytes.size() - kFooterSize).Little(4);
  ByteReader in(bytes, offset + kExtensionSize - 1);
  const int kind = in.Byte();
  if (offset == 0 || in.overran()) return std::nullopt;
  return kind;
}

using Pixel = std::array<uint8_t, 4>;

Pixel ReadColor(ByteReader& in, int bits) {
  const uint32_t value = in.Little((bits + 7) / 8);
  if (bits > 16) {
    return {static_cast<uint8_t>(value >> 16), static_cast<uint8_t>(value >> 8),
            static_cast<uint8_t>(value), static_cast<uint8_t>(value >> 24)};
  }
  const auto widen = [&](int shift) { return Widen<uint8_t>(value >> shift & 31, 31); };
  return {widen(10), widen(5), widen(0), static_cast<uint8_t>(value >> 15 != 0 ? 255 : 0)};
}

// The pixels in the order of the file. Grey and its alpha take the first two channels.
class PixelStream {
 public:
  PixelStream(absl::string_view bytes, const Header& header)
      : header_(header), in_(bytes, kHeaderSize + header.id_size) {
    if (header.has_palette != 0) palette_.resize(header.entries);
    for (Pixel& entry : palette_) entry = ReadColor(in_, header.entry_bits);
  }

  // A packet may run on into the next row.
  const Pixel& Next() {
    if (header_.run_length && left_in_packet_-- == 0) {
      const int packet = in_.Byte();
      left_in_packet_ = packet & 127;
      repeats_ = packet > 127;
      pixel_ = Read();
    } else if (!repeats_) {
      pixel_ = Read();
    }
    return pixel_;
  }

  absl::Status status() const {
    if (in_.overran()) return Truncated();
    return outside_palette_ ? OutsidePalette() : absl::OkStatus();
  }

 private:
  Pixel Read() {
    if (header_.kind == kColor) return ReadColor(in_, header_.bits);
    const uint32_t value = in_.Little(header_.bits / 8);
    if (header_.kind == kGrey)
      return {static_cast<uint8_t>(value), static_cast<uint8_t>(value >> 8)};
    const uint32_t index = value - header_.first_entry;
    if (index < palette_.size()) return palette_[index];
    outside_palette_ = true;
    return {};
  }

  Header header_;
  ByteReader in_;
  std::vector<Pixel> palette_;
  Pixel pixel_{};
  int left_in_packet_ = 0;
  bool repeats_ = false;
  bool outside_palette_ = false;
};

class TgaReader : public Reader {
 public:
  explicit TgaReader(absl::string_view bytes)
      : bytes_(bytes), header_(bytes), alpha_kind_(DeclaredAlphaKind(bytes)) {}

  absl::StatusOr<StoredLayout> ReadHeader() override {
    // Bottom left, bottom right, top left and top right first.
    constexpr int kOrientationByOrigin[] = {4, 3, 1, 2};
    const double pixels = 1.0 * header_.width * header_.height;
    return StoredLayout{header_.width,
                        header_.height,
                        CV_8U,
                        (header_.kind == kGrey ? 1 : 3) + (HasAlpha() ? 1 : 0),
                        kOrientationByOrigin[header_.descriptor >> 4 & 3],
                        header_.run_length ? pixels / 64 : pixels};
  }

  absl::Status ReadPixels(Image& image, const Observer& observer) override {
    image.tags.premultiplied = image.has_alpha() && alpha_kind_ == kPremultiplied;
    PixelStream stream(bytes_, header_);
    const int channels = image.pixels.channels();
    for (int y = 0; y < header_.height && stream.status().ok() && !observer.ShouldStop(); ++y) {
      uint8_t* out = image.pixels.ptr(y);
      for (int x = 0; x < header_.width; ++x)
        out = std::copy_n(stream.Next().begin(), channels, out);
    }
    return stream.status();
  }

 private:
  // Writers misstate alpha in both directions, so the pixels settle what is in doubt.
  bool HasAlpha() const {
    const int bits = header_.color_bits();
    if (bits != 16 && bits != 32) return false;
    const bool has_alpha_bits = (header_.descriptor & 15) != 0;
    if (alpha_kind_ == kNone || alpha_kind_ == kUndefined) return AlphaDiffersFrom(std::nullopt);
    if (header_.kind == kGrey || alpha_kind_ >= kStraight) return true;
    if (bits == 32 && has_alpha_bits && !alpha_kind_) return true;
    if (bits == 16 && !has_alpha_bits) return AlphaDiffersFrom(std::nullopt);
    return AlphaDiffersFrom(0);
  }

  // Whether any pixel's alpha is not `value`, which by default is the first pixel's.
  bool AlphaDiffersFrom(std::optional<int> value) const {
    PixelStream stream(bytes_, header_);
    for (int y = 0; y < header_.height && stream.status().ok(); ++y) {
      for (int x = 0; x < header_.width; ++x) {
        const int alpha = stream.Next()[header_.kind == kGrey ? 1 : 3];
        if (!value) value = alpha;
        if (alpha != *value) return true;
      }
    }
    return false;
  }

  absl::string_view bytes_;
  Header header_;
  std::optional<int> alpha_kind_;
};

}  // namespace

bool HasTgaHeader(absl::string_view bytes) {
  const Header header(bytes);
  if (bytes.size() < kHeaderSize || header.width == 0 || header.height == 0 ||
      header.descriptor >= 64 || header.has_palette > 1 ||
      (header.has_palette == 1 && !IsColorDepth(header.entry_bits))) {
    return false;
  }
  if (header.kind == kColor) return IsColorDepth(header.bits);
  return (header.kind == kGrey || (header.kind == kPalette && header.has_palette == 1)) &&
         (header.bits == 8 || header.bits == 16);
}

std::unique_ptr<Reader> MakeTgaReader(absl::string_view bytes) {
  return std::make_unique<TgaReader>(bytes);
}

// Uncompressed and bottom row first, which every engine reads. Run lengths gain nothing on
// textures.
absl::StatusOr<std::string> WriteTga(const Image& image, const Context& context) {
  const cv::Mat& pixels = image.pixels;
  const int channels = pixels.channels();
  std::string file = RoomForFile(image);
  AppendLittle(file, 0, 2);  // No identifier, no palette.
  AppendLittle(file, channels < 3 ? kGrey : kColor, 1);
  file.append(9, '\0');
  AppendLittle(file, pixels.cols, 2);
  AppendLittle(file, pixels.rows, 2);
  AppendLittle(file, 8 * channels, 1);
  AppendLittle(file, image.has_alpha() ? 8 : 0, 1);

  const auto encode = [&](cv::Range rows) {
    std::string strip;
    for (int y = rows.start; y < rows.end; ++y) {
      strip.append(pixels.ptr<char>(pixels.rows - 1 - y), pixels.cols * channels);
    }
    if (channels < 3) return strip;
    for (size_t i = 0; i < strip.size(); i += channels) std::swap(strip[i], strip[i + 2]);
    return strip;
  };
  TEXSYNTH_RETURN_IF_ERROR(EncodeStrips(pixels, RowsPerStrip(pixels), context, encode,
                                        [&](const std::string& strip) { file += strip; }));
  // Only premultiplied alpha needs the extension area.
  const size_t extension = image.tags.premultiplied ? file.size() : 0;
  if (extension != 0) {
    AppendLittle(file, kExtensionSize, 2);
    file.append(kExtensionSize - 3, '\0');
    AppendLittle(file, kPremultiplied, 1);
  }
  AppendLittle(file, extension, 4);
  AppendLittle(file, 0, 4);  // No developer area.
  absl::StrAppend(&file, kFooterSignature);
  return file;
}

}  // namespace texsynth
