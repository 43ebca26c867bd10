#include "engine/methods/auto/autocorrelation.h"

#include <algorithm>
#include <cmath>
#include <opencv2/imgproc.hpp>

namespace texsynth {
namespace {

constexpr int kLongestSide = 256;

// What stands out from its surroundings, clipped at 1.5 times its mean size so that a few strong
// marks do not outweigh many faint joints, and scaled to integers of a fixed range.
cv::Mat1d Detail(const cv::Mat1s& values, const cv::Mat1b& usable, int span) {
  cv::Mat1s around;
  cv::blur(values, around, {span, span});
  cv::Mat1s detail = values - around;
  detail.setTo(0, usable == 0);
  const double limit = 1.5 * cv::mean(cv::abs(detail), usable)[0] + 4;
  cv::Mat1d result(values.size());
  std::transform(detail.begin(), detail.end(), result.begin(),
                 [&](int16_t value) { return cvRound(64 * std::clamp(value / limit, -1., 1.)); });
  return result;
}

// Shading and edge strength as the two parts of a complex image, whose autocorrelation's real part
// is the sum of theirs.
cv::Mat2d Structure(const Features& features, const cv::Mat1b& usable) {
  Features smooth;
  cv::GaussianBlur(features, smooth, {3, 3}, 0);
  cv::Mat1s shade(features.size());
  cv::Mat1s edges(features.size());
  for (int y = 0; y < smooth.rows; ++y) {
    const cv::Vec4b* row = smooth[y];
    const cv::Vec4b* above = smooth[std::max(y - 1, 0)];
    const cv::Vec4b* below = smooth[std::min(y + 1, smooth.rows - 1)];
    for (int x = 0; x < smooth.cols; ++x) {
      const cv::Vec4b& left = row[std::max(x - 1, 0)];
      const cv::Vec4b& right = row[std::min(x + 1, smooth.cols - 1)];
      int strength = 0;
      for (int c = 0; c < 4; ++c) {
        strength += std::abs(right[c] - left[c]) + std::abs(below[x][c] - above[x][c]);
      }
      edges(y, x) = static_cast<int16_t>(4 * strength);
      shade(y, x) = static_cast<int16_t>(4 * (2 * row[x][0] + row[x][1] + row[x][2]));
    }
  }
  cv::Mat2d structure;
  cv::merge(std::vector<cv::Mat>{Detail(shade, usable, 9), Detail(edges, usable, 17)}, structure);
  return structure;
}

}  // namespace

Autocorrelation::Autocorrelation(const Features& features, const cv::Mat1b& usable)
    : reduction_((std::max(features.cols, features.rows) + kLongestSide - 1) / kLongestSide) {
  const cv::Size size = features.size() / reduction_;
  reach_ = size * 2 / 3;
  if (reach_.empty()) return;
  const cv::Rect whole_squares({}, size * reduction_);
  Features small;
  cv::Mat1b small_usable;
  cv::resize(features(whole_squares), small, size, 0, 0, cv::INTER_AREA);
  cv::resize(usable(whole_squares), small_usable, size, 0, 0, cv::INTER_NEAREST);

  cv::Mat2d field(cv::getOptimalDFTSize(size.height + reach_.height),
                  cv::getOptimalDFTSize(size.width + reach_.width), cv::Vec2d());
  Structure(small, small_usable).copyTo(field({{}, size}));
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
