#include "engine/network/features.h"

#include <algorithm>
#include <array>
#include <opencv2/imgproc.hpp>

#include "engine/network/weights.h"

namespace texsynth {
namespace {

// The side of the box whose mean is a pixel's surroundings.
constexpr int kWindow = 49;
constexpr float kLeastContrast = 0.02F;
constexpr float kLimit = 8;
constexpr float kUnit = 1.F / Weights::kLogarithmOne;

// Lightness, red against blue, and green against both.
cv::Vec3i Opponents(const uint8_t* pixel, const int16_t* logarithms) {
  const int red = logarithms[pixel[0]];
  const int green = logarithms[pixel[1]];
  const int blue = logarithms[pixel[2]];
  return {(red + 2 * green + blue) / 4, red - blue, green - (red + blue) / 2};
}

cv::Mat4i WindowSums(const cv::Mat4s& values, const Canvas& canvas) {
  const cv::Point margin(canvas.wrap_x ? kWindow / 2 : 0, canvas.wrap_y ? kWindow / 2 : 0);
  cv::Mat4s padded;
  cv::copyMakeBorder(values, padded, margin.y, margin.y, margin.x, margin.x, cv::BORDER_WRAP);
  cv::Mat4i sums;
  cv::boxFilter(padded, sums, CV_32S, {kWindow, kWindow}, {-1, -1}, false, cv::BORDER_CONSTANT);
  return sums({margin, canvas.size});
}

int16_t Fixed(float value) {
  return static_cast<int16_t>(cvRound(std::clamp(value, -kLimit, kLimit) * Tensor::kOne));
}

}  // namespace

NetworkInput MakeNetworkInput(const SurfacePicture& picture) {
  const cv::Size size = picture.canvas.size;
  const int16_t* logarithms = TrainedWeights().logarithms.data();
  // The last channel is 1 at usable pixels, and all are 0 at the others.
  cv::Mat4s plain(size, cv::Vec4s());
  for (int y = 0; y < size.height; ++y) {
    for (int x = 0; x < size.width; ++x) {
      if (picture.usable(y, x) == 0) continue;
      const cv::Vec3i pixel = Opponents(picture.color(y, x).val, logarithms);
      plain(y, x) = cv::Vec4i(pixel[0], pixel[1], pixel[2], 1);
    }
  }
  cv::Mat4i local = WindowSums(plain, picture.canvas);
  cv::Vec3d spreads;
  double steepness = 0;
  double count = 1e-3;
  for (int y = 0; y < size.height; ++y) {
    for (int x = 0; x < size.width; ++x) {
      if (plain(y, x)[3] == 0) continue;
      cv::Vec4i& pixel = local(y, x);
      const float share = 1 / static_cast<float>(pixel[3]);
      for (int c = 0; c < 3; ++c) {
        pixel[c] = plain(y, x)[c] - cvRound(static_cast<float>(pixel[c]) * share);
        spreads[c] += std::abs(pixel[c]);
      }
      if (!picture.slopes.empty()) steepness += cv::norm(picture.slopes(y, x), cv::NORM_L1);
      ++count;
    }
  }
  const cv::Vec3f spread = spreads * (kUnit / count);
  const float contrast = 1.5F * spread[0] + kLeastContrast;
  const float chroma = spread[1] + spread[2] + contrast / 4;
  const std::array<float, 3> local_gains = {kUnit / contrast, kUnit / chroma, kUnit / chroma};
  const std::array<float, 3> plain_gains = {kUnit, 2 * kUnit, 4 * kUnit};
  const auto slope_gain = static_cast<float>(1 / (0.75 * steepness / count + 0.002));

  Tensor tensor(picture.canvas, 8);
  for (int y = 0; y < size.height; ++y) {
    for (int x = 0; x < size.width; ++x) {
      int16_t* to = tensor.At(x, y);
      std::fill_n(to, 8, 0);
      if (plain(y, x)[3] == 0) continue;
      for (int c = 0; c < 3; ++c) {
        to[c] = Fixed(static_cast<float>(local(y, x)[c]) * local_gains[c]);
        to[3 + c] = Fixed(static_cast<float>(plain(y, x)[c]) * plain_gains[c]);
      }
      for (int c = 0; c < 2 && !picture.slopes.empty(); ++c)
        to[6 + c] = Fixed(picture.slopes(y, x)[c] * slope_gain);
    }
  }
  tensor.FillBorder();
  return {tensor, contrast};
}

cv::Mat1f Lightness(const cv::Mat& color) {
  const int16_t* logarithms = TrainedWeights().logarithms.data();
  cv::Mat1f lightness(color.size());
  const int step = color.channels();
  for (int y = 0; y < color.rows; ++y) {
    const uint8_t* pixel = color.ptr(y);
    for (float& value : std::span(lightness[y], color.cols)) {
      value = static_cast<float>(Opponents(pixel, logarithms)[0]) * kUnit;
      pixel += step;
    }
  }
  return lightness;
}

}  // namespace texsynth
