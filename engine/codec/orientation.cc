#include "engine/codec/orientation.h"

#include <opencv2/core.hpp>

#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "engine/codec/bytes.h"

namespace texsynth {

int ExifOrientation(absl::string_view exif) {
  constexpr uint32_t kOrientationTag = 274;
  absl::ConsumePrefix(&exif, Binary("Exif\0\0"));
  const bool big_endian = absl::StartsWith(exif, "MM");
  ByteReader in(exif, 4);
  const auto read = [&](int size) { return big_endian ? in.Big(size) : in.Little(size); };
  in = ByteReader(exif, read(4));
  for (uint32_t entries = read(2); entries > 0 && !in.overran(); --entries) {
    const uint32_t tag = read(2);
    in.Take(6);  // Type and count.
    const uint32_t value = read(2);
    in.Take(2);
    if (tag == kOrientationTag) return static_cast<int>(value);
  }
  return 1;
}

void TurnUpright(int orientation, cv::Mat& pixels) {
  if (orientation < 2 || orientation > 8) return;
  if (SwapsSides(orientation)) {
    cv::Mat transposed;
    cv::transpose(pixels, transposed);
    pixels = transposed;
    orientation -= 4;
  }
  if (orientation == 2 || orientation == 3) cv::flip(pixels, pixels, 1);
  if (orientation == 3 || orientation == 4) cv::flip(pixels, pixels, 0);
}

}  // namespace texsynth
