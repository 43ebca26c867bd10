#include "engine/image/box_reduction.h"

#include <algorithm>
#include <cstring>
#include <functional>
#include <opencv2/imgproc.hpp>
#include <span>
#include <vector>

#include "engine/image/rounding.h"
#include "engine/runtime/status.h"
#include "engine/runtime/wide_vectors.h"

namespace texsynth {
namespace {

constexpr int kMostChannels = 4;

// Sets `sums` to the sums of `side` runs of `values`, which start `stride` apart.
template <typename Value, typename Sum>
void SumRuns(const Value* values, size_t stride, int side, std::span<Sum> sums) {
  std::transform(values, values + sums.size(), values + stride, sums.begin(), std::plus());
  for (int i = 2; i < side; ++i)
    std::transform(sums.begin(), sums.end(), values + i * stride, sums.begin(), std::plus());
}

// Copies `count` pixels that lie `stride` apart. It may read and write a little past the last.
template <typename Sum>
void PickPixels(const Sum* from, size_t stride, size_t channels, int count, Sum* to) {
  for (; count > 0; --count, from += stride, to += channels)
    std::memcpy(to, from, kMostChannels * sizeof(Sum));
}

template <typename Sum>
void ReduceRowsWith(const cv::Mat& image, int side, cv::Range rows, cv::Mat& reduced) {
  const size_t channels = image.channels();
  const size_t length = reduced.cols * channels;
  std::vector<Sum> columns(length * side);
  // Summing the square at every pixel takes whole vectors, so it is quicker than skipping.
  const size_t starts = columns.size() - (side - 1) * channels;
  std::vector<Sum> everywhere(starts + kMostChannels);
  std::vector<Sum> squares(length + kMostChannels);
  const float scale = 1 / static_cast<float>(side * side);
  // As in OpenCV, halving rounds a half up, and the other factors round it to the even number.
  const bool rounds_up = side == 2;
  WithWideVectors([&, side, channels, length, scale] {
    Sum* const kept = squares.data();
    for (int y = rows.start; y < rows.end; ++y) {
      SumRuns(image.ptr(y * side), image.step, side, std::span(columns));
      SumRuns(columns.data(), channels, side, std::span(everywhere).first(starts));
      PickPixels(everywhere.data(), side * channels, channels, reduced.cols, kept);
      if (rounds_up) {
        std::transform(kept, kept + length, reduced.ptr(y), [](Sum sum) { return (sum + 2) / 4; });
      } else {
        std::transform(kept, kept + length, reduced.ptr(y), [scale](Sum sum) {
          return Saturated<uint8_t>(static_cast<float>(sum) * scale);
        });
      }
    }
  });
}

void ReduceRows(const cv::Mat& image, int side, cv::Range rows, cv::Mat& reduced) {
  if (reduced.empty()) return;
  if (side == 2 && image.channels() != 3) {
    // OpenCV is quicker at these.
    const cv::Rect part(0, rows.start, reduced.cols, rows.size());
    return cv::resize(image({part.tl() * 2, part.size() * 2}), reduced(part), part.size(), 0, 0,
                      cv::INTER_AREA);
  }
  // A vector holds twice as many narrow sums.
  if (side * side <= UINT16_MAX / UINT8_MAX)
    return ReduceRowsWith<uint16_t>(image, side, rows, reduced);
  ReduceRowsWith<int>(image, side, rows, reduced);
}

}  // namespace

cv::Mat BoxReduced(const cv::Mat& image, int side) {
  if (side == 1) return image;
  cv::Mat reduced(image.size() / side, image.type());
  ReduceRows(image, side, {0, reduced.rows}, reduced);
  return reduced;
}

absl::StatusOr<cv::Mat> BoxReduced(const cv::Mat& image, int side, const Context& context) {
  if (side == 1) return image;
  cv::Mat reduced(image.size() / side, image.type());
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(image.cols, reduced.rows, [&](int begin, int end) {
    ReduceRows(image, side, {begin, end}, reduced);
  }));
  return reduced;
}

cv::Mat1b HalvedMask(const cv::Mat1b& mask) {
  const cv::Mat half = BoxReduced(mask, 2);
  return half.empty() ? half : half == 255;
}

cv::Mat1b EveryOther(const cv::Mat1b& image) {
  cv::Mat1b half(image.size() / 2);
  if (!half.empty())
    cv::resize(image({{}, half.size() * 2}), half, half.size(), 0, 0, cv::INTER_NEAREST);
  return half;
}

}  // namespace texsynth
