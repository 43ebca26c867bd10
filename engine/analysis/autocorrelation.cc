#include "engine/analysis/autocorrelation.h"

#include <algorithm>
#include <cmath>
#include <opencv2/core.hpp>

#include "engine/analysis/structure.h"

namespace texsynth {
namespace {

constexpr int kLongestSide = 256;

}  // namespace

Autocorrelation::Autocorrelation(const Features& features, const cv::Mat1b& usable)
    : reduction_((std::max(features.cols, features.rows) + kLongestSide - 1) / kLongestSide) {
  const cv::Size size = features.size() / reduction_;
  reach_ = size * 2 / 3;
  if (reach_.empty()) return;
  // As the two parts of a complex image, whose autocorrelation's real part is the sum of theirs.
  const Structure structure = FindStructure(features, usable, reduction_);
  cv::Mat2d field(cv::getOptimalDFTSize(size.height + reach_.height),
                  cv::getOptimalDFTSize(size.width + reach_.width), cv::Vec2d());
  for (int y = 0; y < size.height; ++y) {
    for (int x = 0; x < size.width; ++x) {
      field(y, x) = {1.0 * structure.shade(y, x), 2.0 * structure.edges(y, x)};
    }
  }
  cv::dft(field, field, 0, size.height);
  // A real spectrum: its forward transform is the inverse one mirrored, and takes half the time.
  cv::Mat1d power(field.size());
  std::transform(field[0], field[0] + field.total(), power[0],
                 [](const cv::Vec2d& value) { return value.dot(value); });
  cv::dft(power, field, cv::DFT_COMPLEX_OUTPUT | cv::DFT_SCALE);

  // The sums are integers, so rounding removes every trace of how the transform was computed.
  const double energy = std::max(std::round(field(0, 0)[0]), 1.0) / size.area();
  values_.create(reach_ * 2 + cv::Size(1, 1));
  for (int y = -reach_.height; y <= reach_.height; ++y) {
    const cv::Vec2d* sums = field[y < 0 ? y + field.rows : y];
    for (int x = -reach_.width; x <= reach_.width; ++x) {
      const int overlap = (size.width - std::abs(x)) * (size.height - std::abs(y));
      values_(y + reach_.height, x + reach_.width) =
          static_cast<float>(cvRound(sums[x < 0 ? x + field.cols : x][0]) / (energy * overlap));
    }
  }
}

double Autocorrelation::At(cv::Vec2d shift) const {
  const double x = shift[0] + reach_.width;
  const double y = shift[1] + reach_.height;
  const int left = std::min(static_cast<int>(x), values_.cols - 2);
  const int top = std::min(static_cast<int>(y), values_.rows - 2);
  const auto row = [&](const float* at) { return at[0] + (at[1] - at[0]) * (x - left); };
  const double upper = row(&values_(top, left));
  return upper + (row(&values_(top + 1, left)) - upper) * (y - top);
}

}  // namespace texsynth
