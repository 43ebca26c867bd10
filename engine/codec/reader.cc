#include "engine/codec/reader.h"

#include <algorithm>

#include "absl/strings/ascii.h"

namespace texsynth {

absl::Status Truncated() { return Invalid("the file is truncated; copy or export it again"); }

absl::Status DamagedOrTruncated(absl::string_view detail) {
  // Libraries quote the file in their messages, and a status must be valid text.
  std::string text(detail.substr(0, 200));
  std::replace_if(
      text.begin(), text.end(), [](char c) { return !absl::ascii_isprint(c); }, '?');
  return Invalid("the file is damaged or truncated", text.empty() ? "" : " (" + text + ")",
                 "; copy or export it again");
}

absl::Status OutsidePalette() { return DamagedOrTruncated("a pixel is not in the palette"); }

absl::Status TooMuchMetadata() {
  return Invalid("its metadata takes over ", kMaxMetadataBytes >> 20, " MiB; export it without");
}

absl::Status CheckChannelCount(int channels) {
  constexpr int kMaxChannels = 16;
  if (channels >= 1 && channels <= kMaxChannels) return absl::OkStatus();
  return Invalid("it has ", channels, " channels, where 1 to ", kMaxChannels,
                 " are read; export one layer");
}

absl::Status CheckTileSize(int64_t width, int64_t height, int pixel_bytes,
                           const StoredLayout& layout) {
  // Writers keep their usual tile for a small image, or round one tile up around the whole.
  const auto fits = [](int64_t tile, int64_t side) {
    return tile >= 1 && tile <= std::max<int64_t>(1024, side + 256);
  };
  constexpr double kMaxTileBytes = 64 << 20;
  if (fits(width, layout.width) && fits(height, layout.height) &&
      1.0 * width * height * pixel_bytes <= kMaxTileBytes) {
    return absl::OkStatus();
  }
  return Invalid("its tiles of ", width, "x", height,
                 " are too large or empty; export it with smaller ones, or none");
}

}  // namespace texsynth
