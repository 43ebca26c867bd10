#include "engine/codec/signature.h"

#include "absl/strings/match.h"
#include "engine/codec/bytes.h"
#include "engine/codec/reader.h"

namespace texsynth {
namespace {

// In a signature, '_' stands for any byte.
constexpr std::pair<absl::string_view, Format> kReadable[] = {
    {"\x89PNG", Format::kPng},
    {"\xff\xd8\xff", Format::kJpeg},
    {Binary("II*\0"), Format::kTiff},
    {Binary("MM\0*"), Format::kTiff},
    {Binary("II+\0"), Format::kTiff},
    {Binary("MM\0+"), Format::kTiff},
    {"RIFF____WEBP", Format::kWebp},
    {"v/1\x01", Format::kExr},
    {Binary("BM_____________\0\0\0"), Format::kBmp},
    {"#?RADIANCE", Format::kHdr},
    {"#?RGBE", Format::kHdr},
    {"DDS ", Format::kDds},
    {"\xabKTX 20", Format::kKtx2},
    {"____ftypavi", Format::kAvif},
    {"____ftyphei", Format::kHeic},
    // The brand of any HEIF file. Its codec's brand follows among the compatible ones.
    {"____ftypmif1____avif", Format::kAvif},
    {"____ftypmif1________avif", Format::kAvif},
    {"____ftypmif1", Format::kHeic},
};

constexpr std::pair<absl::string_view, absl::string_view> kUnsupported[] = {
    {"8BPS", "Photoshop (PSD)"},
    {"\xabKTX 11", "KTX"},
    {"GIF87a", "GIF"},
    {"GIF89a", "GIF"},
    {"\xff\x0a", "JPEG XL"},
    {"____JXL \r\n", "JPEG XL"},
    {"____jP  \r\n", "JPEG 2000"},
    {"\xff\x4f\xff\x51", "JPEG 2000"},
    {"gimp xcf", "GIMP (XCF)"},
    {"qoif", "QOI"},
    {"PVR\x03", "PVR"},
    {"\x13\xab\xa1\x5c", "ASTC"},
    {"P5\n", "Netpbm (PGM)"},
    {"P6\n", "Netpbm (PPM)"},
    {"PF\n", "PFM"},
    {"Pf\n", "PFM"},
};

constexpr absl::string_view kLfsPointer = "version https://git-lfs";
constexpr absl::string_view kAdvice =
    "use PNG, JPEG, HEIC, AVIF, TGA, BMP, TIFF, WebP, OpenEXR, Radiance HDR, DDS or KTX2";

bool Matches(absl::string_view bytes, absl::string_view signature) {
  return bytes.size() >= signature.size() &&
         std::equal(signature.begin(), signature.end(), bytes.begin(),
                    [](char wanted, char found) { return wanted == '_' || wanted == found; });
}

std::optional<absl::string_view> UnsupportedName(absl::string_view bytes) {
  for (const auto& [signature, name] : kUnsupported) {
    if (Matches(bytes, signature)) return name;
  }
  return std::nullopt;
}

}  // namespace

absl::StatusOr<Format> Identify(absl::string_view bytes) {
  if (bytes.empty()) return Invalid("the file is empty; copy or export it again");
  for (const auto& [signature, format] : kReadable) {
    if (Matches(bytes, signature)) return format;
  }
  if (absl::StartsWith(bytes, kLfsPointer)) {
    return Invalid("the file is a Git LFS pointer, not the image itself; run `git lfs pull`");
  }
  if (const auto name = UnsupportedName(bytes)) {
    return Invalid("the ", *name, " format is not supported; ", kAdvice);
  }
  if (HasTgaHeader(bytes)) return Format::kTga;
  return Invalid("the file is not an image in a known format; ", kAdvice);
}

bool LooksLikeImage(absl::string_view bytes) {
  return Identify(bytes).ok() || absl::StartsWith(bytes, kLfsPointer) ||
         UnsupportedName(bytes).has_value();
}

}  // namespace texsynth
