#include "engine/codec/dilation.h"

#include <opencv2/core.hpp>
#include <opencv2/imgproc.hpp>

#include "engine/image/depth.h"
#include "engine/image/image.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

constexpr int kRings = 4;
// Opacity often comes from a JPEG, whose black is not quite black.
constexpr double kMostClearAlpha = 0.02;

// 255 at the texels that are not `known`, but have a neighbour that is.
cv::Mat1b NextRing(const cv::Mat1b& known) {
  cv::Mat1b wrapped;
  cv::copyMakeBorder(known, wrapped, 1, 1, 1, 1, cv::BORDER_WRAP);
  cv::dilate(wrapped, wrapped, cv::Mat());
  return wrapped({cv::Point(1, 1), known.size()}) > known;
}

// Sets the colour at `at` to the mean of its known neighbours, which count by their alpha.
template <typename T>
void TakeNeighbours(const cv::Mat1b& known, cv::Point at, cv::Mat& pixels) {
  const int colors = ColorChannels(pixels);
  const double least_weight = kMostClearAlpha * FullScale(pixels.depth());
  cv::Vec3d sum;
  double weights = 0;
  for (int dy = -1; dy <= 1; ++dy) {
    for (int dx = -1; dx <= 1; ++dx) {
      const int y = (at.y + dy + pixels.rows) % pixels.rows;
      const int x = (at.x + dx + pixels.cols) % pixels.cols;
      if (known(y, x) == 0) continue;
      const T* neighbour = pixels.ptr<T>(y, x);
      const double weight = std::max<double>(neighbour[colors], least_weight);
      for (int c = 0; c < colors; ++c) sum[c] += weight * neighbour[c];
      weights += weight;
    }
  }
  T* pixel = pixels.ptr<T>(at.y, at.x);
  for (int c = 0; c < colors; ++c) pixel[c] = cv::saturate_cast<T>(sum[c] / weights);
}

}  // namespace

absl::StatusOr<cv::Mat> DilateColor(const cv::Mat& pixels, const Context& context) {
  cv::Mat alpha;
  cv::extractChannel(pixels, alpha, pixels.channels() - 1);
  cv::Mat1b known = alpha > kMostClearAlpha * FullScale(pixels.depth());
  cv::Mat dilated = pixels;
  for (int i = 0; i < kRings; ++i) {
    const cv::Mat1b ring = NextRing(known);
    if (cv::countNonZero(ring) == 0) break;
    if (i == 0) dilated = pixels.clone();
    // A ring reads only known texels and writes only others, so the order of rows does not matter.
    TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(ring.cols, ring.rows, [&](int begin, int end) {
      WithDepthOf(pixels, [&]<typename T>(T) {
        for (int y = begin; y < end; ++y) {
          for (int x = 0; x < ring.cols; ++x) {
            if (ring(y, x) != 0) TakeNeighbours<T>(known, {x, y}, dilated);
          }
        }
      });
    }));
    known |= ring;
  }
  return dilated;
}

}  // namespace texsynth
