#include "engine/network/features.h"

#include <algorithm>
#include <array>
#include <functional>
#include <opencv2/core.hpp>
#include <vector>

#include "engine/image/points.h"
#include "engine/image/rounding.h"
#include "engine/network/weights.h"
#include "engine/runtime/wide_vectors.h"

namespace texsynth {
namespace {

// A pixel's surroundings are the square that reaches this far from it.
constexpr int kReach = 24;
constexpr float kLeastContrast = 0.02F;
constexpr float kUnit = 1.F / Weights::kLogarithmOne;

// Four times the lightness.
int LightnessSum(const uint8_t* pixel, const int16_t* logarithms) {
  return logarithms[pixel[0]] + 2 * logarithms[pixel[1]] + logarithms[pixel[2]];
}

// Lightness, red against blue, and green against both.
cv::Vec3i Opponents(const uint8_t* pixel, const int16_t* logarithms) {
  const int red = logarithms[pixel[0]];
  const int green = logarithms[pixel[1]];
  const int blue = logarithms[pixel[2]];
  return {LightnessSum(pixel, logarithms) / 4, red - blue, green - (red + blue) / 2};
}

// The planes of a picture, one row after the other: Opponents, and then 1. All are 0 at unusable
// pixels.
constexpr int kPlanes = 4;

cv::Mat1s PlainValues(const SurfacePicture& picture) {
  const auto [width, height] = picture.canvas.size;
  const int16_t* logarithms = TrainedWeights().logarithms.data();
  cv::Mat1s plain(height, kPlanes * width);
  for (int y = 0; y < height; ++y) {
    const cv::Vec4b* colors = picture.color[y];
    const uint8_t* usable = picture.usable[y];
    int16_t* __restrict row = plain[y];
    for (int x = 0; x < width; ++x) {
      const cv::Vec3i pixel = usable[x] != 0 ? Opponents(colors[x].val, logarithms) : cv::Vec3i();
      for (int c = 0; c < 3; ++c) row[c * width + x] = static_cast<int16_t>(pixel[c]);
      row[3 * width + x] = usable[x] != 0 ? 1 : 0;
    }
  }
  return plain;
}

// Sets `sums` to those of the windows along a `row`.
void SumAcross(const int* row, int width, bool wraps, int* __restrict sums) {
  const auto at = [&](int x) {
    return x >= 0 && x < width ? row[x] : wraps ? row[Wrap(x, width)] : 0;
  };
  int sum = 0;
  for (int x = -kReach - 1; x < kReach; ++x) sum += at(x);
  int x = 0;
  for (; x < std::min(width, kReach + 1); ++x) sums[x] = sum += at(x + kReach) - at(x - kReach - 1);
  for (; x < width - kReach; ++x) sums[x] = sum += row[x + kReach] - row[x - kReach - 1];
  for (; x < width; ++x) sums[x] = sum += at(x + kReach) - at(x - kReach - 1);
}

// The first three planes of `plain`, less the means of their surroundings. Adds up their magnitudes
// in `spreads`.
cv::Mat1i LocalValues(const cv::Mat1s& plain, const Canvas& canvas, cv::Vec3d& spreads) {
  const int width = canvas.size.width;
  cv::Mat1i local(plain.rows, 3 * width);
  std::vector<int> columns(plain.cols);
  std::vector<int> sums(plain.cols);
  const auto add_row = [&](int y, auto operation) {
    if (cv::Point at(0, y); canvas.Locate(at))
      std::transform(columns.begin(), columns.end(), plain[at.y], columns.begin(), operation);
  };
  for (int y = -kReach; y < kReach; ++y) add_row(y, std::plus());
  for (int y = 0; y < plain.rows; ++y) {
    add_row(y + kReach, std::plus());
    for (int c = 0; c < kPlanes; ++c)
      SumAcross(&columns[c * width], width, canvas.wrap_x, &sums[c * width]);
    add_row(y - kReach, std::minus());
    const int16_t* usable = plain[y] + 3 * width;
    const int* counts = &sums[3 * width];
    for (int c = 0; c < 3; ++c) {
      const int16_t* values = plain[y] + c * width;
      const int* totals = &sums[c * width];
      int* __restrict row = local[y] + c * width;
      int64_t spread = 0;
      for (int x = 0; x < width; ++x) {
        const float share = 1 / static_cast<float>(counts[x] + 1 - usable[x]);
        row[x] =
            usable[x] * (values[x] - Saturated<int16_t>(static_cast<float>(totals[x]) * share));
        spread += std::abs(row[x]);
      }
      spreads[c] += static_cast<double>(spread);
    }
  }
  return local;
}

int16_t Fixed(float value) {
  constexpr int kLimit = 8 * Tensor::kOne;
  return static_cast<int16_t>(RoundedWithin(value * Tensor::kOne, -kLimit, kLimit));
}

}  // namespace

NetworkInput MakeNetworkInput(const SurfacePicture& picture) {
  const int width = picture.canvas.size.width;
  const cv::Mat1s plain = PlainValues(picture);
  cv::Mat1i local;
  cv::Vec3d spreads;
  WithWideVectors([&] { local = LocalValues(plain, picture.canvas, spreads); });
  const double count = 1e-3 + cv::countNonZero(picture.usable);
  const cv::Vec3f spread = spreads * (kUnit / count);
  const float contrast = 1.5F * spread[0] + kLeastContrast;
  const float chroma = spread[1] + spread[2] + contrast / 4;
  const std::array<float, 3> local_gains = {kUnit / contrast, kUnit / chroma, kUnit / chroma};
  const std::array<float, 3> plain_gains = {kUnit, 2 * kUnit, 4 * kUnit};

  constexpr int kChannels = 8;
  Tensor tensor(picture.canvas, kChannels);
  WithWideVectors([&, width] {
    for (int y = 0; y < plain.rows; ++y) {
      const int* relative = local[y];
      const int16_t* values = plain[y];
      int16_t* __restrict to = tensor.At(0, y);
      for (int x = 0; x < width; ++x, to += kChannels) {
        for (int c = 0; c < 3; ++c) {
          to[c] = Fixed(static_cast<float>(relative[c * width + x]) * local_gains[c]);
          to[3 + c] = Fixed(static_cast<float>(values[c * width + x]) * plain_gains[c]);
        }
        to[6] = to[7] = 0;
      }
    }
  });
  if (!picture.slopes.empty()) {
    const auto for_usable = [&](const auto& visit) {
      ForPoints({{}, picture.canvas.size}, [&](cv::Point at) {
        if (picture.usable(at) != 0) visit(picture.slopes(at), tensor.At(at.x, at.y) + 6);
      });
    };
    double steepness = 0;
    for_usable(
        [&](const cv::Vec2f& slope, int16_t*) { steepness += cv::norm(slope, cv::NORM_L1); });
    const auto gain = static_cast<float>(1 / (0.75 * steepness / count + 0.002));
    for_usable([&](const cv::Vec2f& slope, int16_t* to) {
      for (int c = 0; c < 2; ++c) to[c] = Fixed(slope[c] * gain);
    });
  }
  tensor.FillBorder();
  return {tensor, contrast};
}

cv::Mat1f Lightness(const cv::Mat& color) {
  const int16_t* logarithms = TrainedWeights().logarithms.data();
  cv::Mat1f lightness(color.size());
  const int step = color.channels();
  std::vector<int> sums(color.cols);
  for (int y = 0; y < color.rows; ++y) {
    const uint8_t* pixel = color.ptr(y);
    // Only the lookups are scalar.
    for (int& sum : sums) {
      sum = LightnessSum(pixel, logarithms);
      pixel += step;
    }
    std::ranges::transform(sums, lightness[y], [](int sum) {
      const int mean = sum / 4;
      return static_cast<float>(mean) * kUnit;
    });
  }
  return lightness;
}

}  // namespace texsynth
