#include "engine/patches/rotation.h"

#include <algorithm>
#include <opencv2/core.hpp>
#include <vector>

#include "engine/image/probes.h"
#include "engine/image/statistics.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// Two principal components are searched twice as fast as four. They do for a shortlist, unless they
// leave out more than this share of the variance.
constexpr double kMostLeftOut = 0.06;

}  // namespace

Rotation FindRotation(const Sample& sample) {
  std::vector<cv::Vec4d> values;
  cv::Vec4d mean;
  for (const cv::Point probe : Probes(sample.size(), sample.usable))
    mean += values.emplace_back(sample.features(probe));
  mean /= static_cast<double>(values.size());
  cv::Matx44d covariance;
  for (const cv::Vec4d& value : values) covariance += (value - mean) * (value - mean).t();
  cv::Vec4d energies;
  cv::Matx44d axes;
  Eigendecompose(covariance, energies, axes);
  // A rare colour that no probe met may lie this far from the mean, whatever the others do.
  constexpr double kLeastReach = 64;
  double reach = kLeastReach;
  for (const cv::Vec4d& value : values)
    reach = std::max(reach, cv::norm(axes * (value - mean), cv::NORM_INF));
  const double gain = 127 / reach;
  return {.axes = axes * gain,
          .offset = cv::Vec4d::all(128.5) - axes * mean * gain,
          .gain = static_cast<float>(gain),
          .channels = energies[2] + energies[3] < kMostLeftOut * cv::sum(energies)[0] ? 2 : 4};
}

absl::StatusOr<Features> Rotated(const Features& features, const Rotation& rotation,
                                 const Context& context) {
  Features rotated(features.size());
  const auto rows = [&, axes = rotation.axes, offset = rotation.offset](int begin, int end) {
    for (int y = begin; y < end; ++y) {
      const uint8_t* __restrict in = features.ptr(y);
      uint8_t* __restrict out = rotated.ptr(y);
      for (int x = 0, bytes = 4 * features.cols; x < bytes; x += 4) {
        for (int c = 0; c < 4; ++c) {
          float sum = offset[c];
          for (int k = 0; k < 4; ++k) sum += axes(c, k) * static_cast<float>(in[x + k]);
          out[x + c] = std::clamp<int16_t>(static_cast<int16_t>(sum), 0, 255);
        }
      }
    }
  };
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(features.cols, features.rows, rows));
  return rotated;
}

}  // namespace texsynth
