#include "engine/methods/gibbs/palette.h"

#include <algorithm>
#include <opencv2/core.hpp>
#include <span>

#include "engine/image/features.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// Some pixels that one colour is to stand for.
struct Cluster {
  explicit Cluster(std::span<cv::Vec4b> pixels) : members(pixels) {
    const auto count = static_cast<int64_t>(members.size());
    for (int c = 0; c < 4; ++c) {
      int64_t sum = 0;
      int64_t squares = 0;
      for (const cv::Vec4b& pixel : members) {
        sum += pixel[c];
        squares += pixel[c] * pixel[c];
      }
      mean[c] = (sum + count / 2) / count;
      if (const int64_t spread = squares - sum * sum / count; spread > error) {
        error = spread;
        channel = c;
        threshold = static_cast<int>(sum / count);
      }
    }
  }

  std::span<cv::Vec4b> members;
  cv::Vec4b mean;
  // The channel with the greatest squared error, and where to split it.
  int64_t error = 0;
  int channel = 0;
  int threshold = 0;
};

std::vector<cv::Vec4b> ChoosePalette(const Features& image, const cv::Mat1b& usable, int colors,
                                     Random random) {
  // A large image is subsampled to about this many pixels.
  constexpr int kEnough = 1 << 16;
  const int stride = 1 + 2 * ((cv::countNonZero(usable) - 1) / kEnough);
  std::vector<cv::Vec4b> pixels;
  for (int y = 0, skip = 0; y < image.rows; ++y) {
    for (int x = 0; x < image.cols; ++x) {
      if (usable(y, x) == 0 || skip-- > 0) continue;
      pixels.push_back(image(y, x));
      skip = random.Below(stride);
    }
  }
  std::vector<Cluster> clusters = {Cluster(pixels)};
  while (static_cast<int>(clusters.size()) < colors) {
    Cluster& worst = *std::ranges::max_element(clusters, {}, &Cluster::error);
    if (worst.error == 0) break;
    const std::span<cv::Vec4b> all = worst.members;
    const auto middle = std::partition(all.begin(), all.end(), [&](const cv::Vec4b& pixel) {
      return pixel[worst.channel] <= worst.threshold;
    });
    worst = Cluster({all.begin(), middle});
    clusters.emplace_back(std::span(middle, all.end()));
  }
  std::vector<cv::Vec4b> palette(clusters.size());
  std::ranges::transform(clusters, palette.begin(), &Cluster::mean);
  return palette;
}

}  // namespace

absl::StatusOr<Indexed> Quantize(const Features& image, const cv::Mat1b& usable, int colors,
                                 const Context& context) {
  Indexed result = {ChoosePalette(image, usable, colors, context.RandomAt(0)),
                    cv::Mat1b(image.size()), Features(image.size())};
  const int count = static_cast<int>(result.palette.size());
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(image.cols, image.rows, [&](int begin, int end) {
    for (int y = begin; y < end; ++y) {
      for (int x = 0; x < image.cols; ++x) {
        int best = INT32_MAX;  // The error, with the index in the lowest byte.
        for (int i = 0; i < count; ++i) {
          best = std::min(best, SquaredDifference(image(y, x), result.palette[i]) << 8 | i);
        }
        result.indices(y, x) = best & 255;
        result.pixels(y, x) = result.palette[best & 255];
      }
    }
  }));
  return result;
}

}  // namespace texsynth
