// The image file formats, and their names.
#pragma once

#include <optional>

#include "absl/strings/string_view.h"

namespace texsynth {

// BMP, Radiance HDR, HEIC and AVIF are read but not written.
enum class Format { kPng, kJpeg, kTga, kTiff, kWebp, kExr, kBmp, kHdr, kDds, kKtx2, kHeic, kAvif };

// How the pixels of a DDS or KTX2 file are stored.
enum class Compression { kNone, kBc1, kBc3, kBc4, kBc5, kBc7 };

// "PNG", "OpenEXR" and so on, for messages.
absl::string_view FormatName(Format format);

// "BC7" and so on, or "none".
absl::string_view CompressionName(Compression compression);

// The usual extension, without the dot.
absl::string_view FormatExtension(Format format);

// The format that an extension stands for, in any letter case and without the dot.
std::optional<Format> FormatFromExtension(absl::string_view extension);

// Whether `bytes` start like an image file: one that Decode reads, or one that it refuses by name
// (PSD, GIF, a Git LFS pointer). Tells a folder's images from its other files.
bool LooksLikeImage(absl::string_view bytes);

}  // namespace texsynth
