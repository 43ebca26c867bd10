#include "engine/codec/writer.h"

#include <algorithm>
#include <opencv2/core.hpp>

namespace texsynth {

int RowsPerStrip(const cv::Mat& pixels) {
  constexpr size_t kStripBytes = 192 << 10;
  return static_cast<int>(std::max<size_t>(1, kStripBytes / (pixels.cols * pixels.elemSize())));
}

absl::Status EncodeStrips(const cv::Mat& pixels, int rows, const Context& context,
                          absl::FunctionRef<absl::StatusOr<std::string>(cv::Range)> encode,
                          absl::FunctionRef<void(const std::string&)> append) {
  constexpr int kStripsAtOnce = 64;
  const int count = (pixels.rows + rows - 1) / rows;
  for (int first = 0; first < count; first += kStripsAtOnce) {
    std::vector<absl::StatusOr<std::string>> strips(std::min(kStripsAtOnce, count - first));
    TEXSYNTH_RETURN_IF_ERROR(context.ParallelFor(static_cast<int>(strips.size()), [&](int i) {
      const int top = (first + i) * rows;
      strips[i] = encode({top, std::min(top + rows, pixels.rows)});
    }));
    for (const absl::StatusOr<std::string>& strip : strips) {
      if (!strip.ok()) return strip.status();
      append(*strip);
    }
  }
  return absl::OkStatus();
}

std::string RoomForFile(const Image& image) {
  const size_t raw = image.pixels.total() * image.pixels.elemSize() / (image.half ? 2 : 1);
  std::string file;
  file.reserve(raw + raw / 64 + image.tags.icc_profile.size() + 1024);
  return file;
}

cv::Mat ToHalf(const cv::Mat& pixels) {
  constexpr double kLargestHalf = 65504;
  cv::Mat bounded;
  cv::min(pixels.reshape(1), kLargestHalf, bounded);
  cv::max(bounded, -kLargestHalf, bounded);
  cv::Mat half;
  bounded.convertTo(half, CV_16F);
  return half.reshape(pixels.channels());
}

}  // namespace texsynth
