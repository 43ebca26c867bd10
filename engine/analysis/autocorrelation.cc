#include "engine/analysis/autocorrelation.h"

#include <algorithm>
#include <cmath>
#include <opencv2/core.hpp>

#include "engine/analysis/lag_sums.h"

namespace texsynth {
namespace {

// The autocorrelations of two planes, as the two channels of an image with shift zero in its
// middle.
cv::Mat2f Correlate(const cv::Mat1s& a, const cv::Mat1s& b, cv::Size reach, Runner& runner) {
  const cv::Size size = a.size();
  const cv::Mat2i sums = LagSums(a, b, reach, runner);
  cv::Mat2f values(reach * 2 + cv::Size(1, 1));
  for (int c = 0; c < 2; ++c) {
    const double energy = 1.0 * std::max(sums(reach.height, 0)[c], 1) / size.area();
    for (int y = -reach.height; y <= reach.height; ++y) {
      for (int x = 0; x <= reach.width; ++x) {
        const int overlap = (size.width - x) * (size.height - std::abs(y));
        values(reach.height + y, reach.width + x)[c] =
            values(reach.height - y, reach.width - x)[c] =
                static_cast<float>(sums(reach.height + y, x)[c] / (energy * overlap));
      }
    }
  }
  return values;
}

// The root mean square of each channel, at shifts that are past the central peak and overlap well.
cv::Vec2f LongRangeRms(const cv::Mat2f& values, cv::Size reach) {
  const int near = ShortSide(reach) / 10;
  cv::Vec2d sum(1e-9, 1e-9);
  for (int y = 0; y < reach.height * 3 / 4; ++y) {
    for (int x = -reach.width * 3 / 4; x < reach.width * 3 / 4; ++x) {
      const cv::Vec2f& value = values(reach.height + y, reach.width + x);
      if (std::max(std::abs(x), y) > near) sum += static_cast<cv::Vec2d>(value.mul(value));
    }
  }
  return cv::Vec2d(std::sqrt(sum[0] / reach.area()), std::sqrt(sum[1] / reach.area()));
}

}  // namespace

Autocorrelation::Autocorrelation(const StructurePlanes& structure, Runner& runner)
    : size_(structure.shade.size()), reach_(size_ * 2 / 3) {
  const cv::Mat2f tone = Correlate(structure.shade, structure.edges, reach_, runner);
  const cv::Mat2f direction = structure.axial.empty()
                                  ? cv::Mat2f(tone.size(), cv::Vec2f())
                                  : Correlate(structure.axial, structure.diagonal, reach_, runner);
  // A pattern may show in one plane alone, so each plane is weighted by its long-range correlation.
  const cv::Vec2f tone_weights = LongRangeRms(tone, reach_);
  const cv::Vec2f direction_weights = LongRangeRms(direction, reach_);
  const float total =
      tone_weights[0] + tone_weights[1] + direction_weights[0] + direction_weights[1];
  values_.create(tone.size());
  for (size_t i = 0, count = values_.total(); i < count; ++i) {
    values_[0][i] = (tone[0][i].dot(tone_weights) + direction[0][i].dot(direction_weights)) / total;
  }
}

double Autocorrelation::At(const cv::Vec2d& shift) const {
  const double x = shift[0] + reach_.width;
  const double y = shift[1] + reach_.height;
  const int left = std::min(static_cast<int>(x), values_.cols - 2);
  const int top = std::min(static_cast<int>(y), values_.rows - 2);
  const auto row = [&](const float* at) { return at[0] + (at[1] - at[0]) * (x - left); };
  const double upper = row(&values_(top, left));
  return upper + (row(&values_(top + 1, left)) - upper) * (y - top);
}

}  // namespace texsynth
