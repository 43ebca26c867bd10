#include "engine/codec/exif.h"

#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "engine/codec/bytes.h"

namespace texsynth {
namespace {

constexpr absl::string_view kPrefix = Binary("Exif\0\0");

// The value of `tag`, an integer of `size` bytes, in the directory at `offset` of a TIFF structure;
// by default, in its first directory.
std::optional<uint32_t> FindTag(absl::string_view tiff, uint32_t tag, int size,
                                std::optional<uint32_t> offset = std::nullopt) {
  const bool big_endian = absl::StartsWith(tiff, "MM");
  ByteReader in(tiff, 4);
  const auto read = [&](int bytes) { return big_endian ? in.Big(bytes) : in.Little(bytes); };
  in = ByteReader(tiff, offset.value_or(read(4)));
  for (uint32_t entries = read(2); entries > 0 && !in.overran(); --entries) {
    const bool found = read(2) == tag;
    in.Take(6);  // Type and count.
    if (found) return read(size);
    in.Take(4);
  }
  return std::nullopt;
}

}  // namespace

int ExifOrientation(absl::string_view exif) {
  constexpr uint32_t kOrientationTag = 274;
  absl::ConsumePrefix(&exif, kPrefix);
  return static_cast<int>(FindTag(exif, kOrientationTag, 2).value_or(1));
}

std::optional<double> ExifFocalLength(absl::string_view file) {
  constexpr uint32_t kCameraDirectoryTag = 0x8769;
  constexpr uint32_t kFocalLengthIn35mmFilmTag = 0xa405;
  constexpr double kFilmDiagonalMillimetres = 43.27;
  // Anything else is a mistake, or a fisheye. 0 stands for unknown.
  constexpr uint32_t kShortest = 10;
  constexpr uint32_t kLongest = 2000;
  for (const absl::string_view start : {Binary("Exif\0\0II*\0"), Binary("Exif\0\0MM\0*")}) {
    const size_t at = file.find(start);
    if (at == absl::string_view::npos) continue;
    const absl::string_view tiff = file.substr(at + kPrefix.size());
    const std::optional<uint32_t> directory = FindTag(tiff, kCameraDirectoryTag, 4);
    if (!directory) continue;
    const uint32_t length = FindTag(tiff, kFocalLengthIn35mmFilmTag, 2, directory).value_or(0);
    if (length >= kShortest && length <= kLongest) return length / kFilmDiagonalMillimetres;
  }
  return std::nullopt;
}

}  // namespace texsynth
