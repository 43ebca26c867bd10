#include "engine/material/normals.h"

#include "engine/image/depth.h"

namespace texsynth {
namespace {

double MeanLengthError(const cv::Mat& pixels, NormalEncoding encoding) {
  constexpr int kProbes = 32;
  double error = 0;
  WithDepthOf(pixels, [&]<typename T>(T) {
    for (int y = 0; y < kProbes; ++y) {
      for (int x = 0; x < kProbes; ++x) {
        const cv::Vec3f normal =
            encoding.Decode(pixels.ptr<T>(y * pixels.rows / kProbes, x * pixels.cols / kProbes));
        error += std::abs(std::sqrt(normal.dot(normal)) - 1);
      }
    }
  });
  return error / (kProbes * kProbes);
}

}  // namespace

std::optional<NormalEncoding> FindNormalEncoding(const Map& map) {
  const cv::Mat& pixels = map.image.pixels;
  if (!IsNormal(map.role) || pixels.channels() < 3) return std::nullopt;
  const auto half = static_cast<float>(FullScale(pixels.depth()) / 2);
  NormalEncoding best{half, half};
  // Float maps come both as 0 to 1 and as -1 to 1.
  if (constexpr NormalEncoding kSigned{0, 1};
      pixels.depth() == CV_32F &&
      MeanLengthError(pixels, kSigned) < MeanLengthError(pixels, best)) {
    best = kSigned;
  }
  if (MeanLengthError(pixels, best) < 0.25) return best;
  return std::nullopt;
}

}  // namespace texsynth
