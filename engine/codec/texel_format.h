// The ways in which DDS and KTX2 store pixels, and how they are read. Thread-safe.
#pragma once

#include <array>
#include <cstdint>
#include <string>

#include "absl/types/span.h"
#include "engine/codec/reader.h"

namespace texsynth {

enum class Storage { kInteger, kHalf, kFloat, kBc1, kBc2, kBc3, kBc4, kBc5, kBc7 };

struct TexelFormat {
  Storage storage = Storage::kInteger;
  // The size of one pixel, or of one block if the format is compressed.
  int bytes = 0;
  // It has the first so many of red, green, blue and alpha.
  int channels = 0;
  // Its numbers as a DXGI_FORMAT (plain, sRGB and typeless) and a VkFormat (plain and sRGB), or 0.
  std::array<uint32_t, 3> dxgi{};
  std::array<uint32_t, 2> vulkan{};
  // The bits of each channel in a little-endian pixel of integers.
  std::array<uint64_t, 4> masks{};
  bool is_signed = false;

  bool has_blocks() const { return storage >= Storage::kBc1; }
  // The OpenCV depth that holds it.
  int Depth() const;
  // The size of one mip level. It is a double, since a header may claim any size.
  double LevelBytes(int64_t width, int64_t height) const;
};

// Among formats that differ only in the order of their channels, RGBA comes first.
absl::Span<const TexelFormat> TexelFormats();

// Both refuse a format that is not read, by its name where they know it.
absl::StatusOr<TexelFormat> FromDxgi(uint32_t number);
absl::StatusOr<TexelFormat> FromVulkan(uint32_t number);

// The refusals of a format, and of a texture that is more than one picture, such as "a cube map".
absl::Status UnreadTexels(absl::string_view name);
absl::Status NotOnePicture(absl::string_view what);

// What the readers of DDS and KTX2 share: all but the header.
class TextureReader : public Reader {
 public:
  absl::Status ReadPixels(Image& image, const Observer& observer) final;

 protected:
  explicit TextureReader(absl::string_view bytes) : bytes_(bytes) {}

  // Takes a format, and the channels that are usual for it.
  void SetFormat(const TexelFormat& format);
  StoredLayout LayoutOf(uint32_t width, uint32_t height) const;

  absl::string_view bytes_;
  TexelFormat format_;
  // For each channel of the image, one of r, g, b, a, 0 and 1.
  std::string swizzle_;
  bool premultiplied_ = false;
  // Where the top level starts in the file.
  uint64_t offset_ = 0;
};

}  // namespace texsynth
