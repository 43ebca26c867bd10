#include "engine/codec/writer.h"

#include <algorithm>
#include <atomic>
#include <map>
#include <mutex>
#include <opencv2/core.hpp>

#include "engine/image/memory.h"

namespace texsynth {

int RowsPerStrip(const cv::Mat& pixels) {
  constexpr size_t kStripBytes = 192 << 10;
  return static_cast<int>(std::max<size_t>(1, kStripBytes / (pixels.cols * pixels.elemSize())));
}

absl::Status EncodeStrips(const cv::Mat& pixels, int rows, const Context& context,
                          absl::FunctionRef<absl::StatusOr<std::string>(cv::Range)> encode,
                          absl::FunctionRef<void(const std::string&)> append) {
  const int count = (pixels.rows + rows - 1) / rows;
  // Strips are taken in order, whichever task runs, and appended as soon as their turn has come. So
  // few wait, and their memory is used again: fresh pages cost more than compressing.
  std::atomic<int> taken = 0;
  std::mutex mutex;
  std::map<int, std::string> waiting;
  int appended = 0;
  absl::Status status;
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelFor(count, [&](int /*task*/) {
    const int index = taken++;
    absl::StatusOr<std::string> strip =
        encode({index * rows, std::min((index + 1) * rows, pixels.rows)});
    const std::lock_guard lock(mutex);
    status.Update(strip.status());
    if (!status.ok()) return;
    waiting[index] = *std::move(strip);
    for (; waiting.contains(appended); ++appended) append(waiting.extract(appended).mapped());
  }));
  return status;
}

std::string RoomForFile(const Image& image) {
  const size_t raw = image.pixels.total() * image.pixels.elemSize() / (image.half ? 2 : 1);
  return StringWithRoom(raw + raw / 64 + image.tags.icc_profile.size() + 1024);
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
