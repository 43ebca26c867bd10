// What each format's decoder provides. Limits, allocation and rotation are left to Decode.
#pragma once

#include <cstdint>
#include <limits>
#include <memory>

#include "engine/image/image.h"
#include "engine/runtime/context.h"
#include "engine/runtime/status.h"

namespace texsynth {

// The pixels as the file stores them. The size is the header's claim, unchecked.
struct StoredLayout {
  int64_t width = 0;
  int64_t height = 0;
  int depth = CV_8U;
  int channels = 0;
  // The turn or flip that shows them upright, as EXIF numbers it.
  int orientation = 1;
  // No whole file with this header is shorter. Spares a short one the allocation.
  double least_file_size = 0;
  // The room that the reader wants after the last row, up to cv::Mat::datalimit.
  int64_t spare_bytes = 0;
};

// Reads one file, whose bytes must outlive it. Not thread-safe. Errors give the cause, and Decode
// adds the format's name.
class Reader {
 public:
  Reader() = default;
  Reader(const Reader&) = delete;
  Reader& operator=(const Reader&) = delete;
  virtual ~Reader() = default;

  // Called first, once.
  virtual absl::StatusOr<StoredLayout> ReadHeader() = 0;

  // Fills `image`, whose pixels are allocated to the layout. May leave them unfinished if the
  // observer asks to stop.
  virtual absl::Status ReadPixels(Image& image, const Observer& observer) = 0;
};

// The most that a colour profile or other metadata may take once unpacked.
inline constexpr size_t kMaxMetadataBytes = 16 << 20;

// The refusals that readers share.
absl::Status Truncated();
absl::Status DamagedOrTruncated(absl::string_view detail);
absl::Status OutsidePalette();
absl::Status TooMuchMetadata();

// Refuse what would make a library's buffers far larger than the image.
absl::Status CheckChannelCount(int channels);
absl::Status CheckTileSize(int64_t width, int64_t height, int pixel_bytes,
                           const StoredLayout& layout);

// `value`, out of `full`, on the whole range of the unsigned type T.
template <typename T>
T Widen(uint32_t value, uint32_t full) {
  return (uint64_t{value} * std::numeric_limits<T>::max() + full / 2) / full;
}

std::unique_ptr<Reader> MakeBmpReader(absl::string_view bytes);
std::unique_ptr<Reader> MakeDdsReader(absl::string_view bytes);
std::unique_ptr<Reader> MakeExrReader(absl::string_view bytes);
std::unique_ptr<Reader> MakeHdrReader(absl::string_view bytes);
// For both HEIC and AVIF.
std::unique_ptr<Reader> MakeHeifReader(absl::string_view bytes);
std::unique_ptr<Reader> MakeJpegReader(absl::string_view bytes);
std::unique_ptr<Reader> MakeKtx2Reader(absl::string_view bytes);
std::unique_ptr<Reader> MakePngReader(absl::string_view bytes);
std::unique_ptr<Reader> MakeTgaReader(absl::string_view bytes);
std::unique_ptr<Reader> MakeTiffReader(absl::string_view bytes);
std::unique_ptr<Reader> MakeWebpReader(absl::string_view bytes);

// TGA has no signature: this judges whether the header's fields make sense together.
bool HasTgaHeader(absl::string_view bytes);

}  // namespace texsynth
