#include "engine/analysis/hairlines.h"

#include <algorithm>
#include <array>
#include <opencv2/core.hpp>

#include "engine/analysis/reduction.h"

namespace texsynth {
namespace {

// Of the copy that is analysed. Hairlines vanish from a smaller one.
constexpr int kLongestSide = 640;
// A row must be an edge in each of this many parts of its length. Short parts are edges by chance.
constexpr int kParts = 4;
constexpr int kShortestPart = 60;
// Three lines are evenly spaced by chance, and many close ones are for the autocorrelation to find.
constexpr int kFewestLines = 4;
constexpr int kShortestSpacing = 24;
// See Steadiness. The mean over the lines, and the least of any one.
constexpr double kLeastMean = 0.33;
constexpr double kLeastEach = 0.15;

// For each row: 1 if brightness steps the same way all along it, and about 0 for texture.
std::vector<double> Steadiness(const cv::Mat1b& shade, const cv::Mat1b& usable) {
  cv::Mat1s steps;
  cv::subtract(shade.rowRange(2, shade.rows), shade.rowRange(0, shade.rows - 2), steps,
               cv::noArray(), CV_16S);
  steps.setTo(0, ~(usable.rowRange(2, shade.rows) & usable.rowRange(0, shade.rows - 2)));
  const int limit = cvRound(cv::mean(cv::abs(steps))[0] / 2) + 1;
  const int part = steps.cols / kParts;
  std::vector<double> steadiness(steps.rows);
  for (int y = 0; y < steps.rows; ++y) {
    std::array<int, kParts> sums{};
    for (int i = 0; i < kParts; ++i) {
      const int16_t* row = &steps(y, i * part);
      for (int x = 0; x < part; ++x) sums[i] += std::clamp<int>(row[x], -limit, limit);
    }
    const auto [least, most] = std::ranges::minmax(sums);
    steadiness[y] = 1.0 * std::max({least, -most, 0}) / (part * limit);
  }
  return steadiness;
}

// The spacing of the comb of rows that are all steady, or 0. Of several, the one that holds most.
double SpacingOf(const std::vector<double>& steadiness) {
  const int rows = static_cast<int>(steadiness.size());
  const auto near = [&](double row) {
    const auto at = steadiness.begin() + std::clamp(cvRound(row), 1, rows - 2);
    return *std::max_element(at - 1, at + 2);
  };
  double best = 0;
  double most = 0;
  for (int quarters = 4 * kShortestSpacing; quarters < 4 * rows / (kFewestLines - 1); ++quarters) {
    const double spacing = quarters / 4.0;
    for (int first = 0; first < spacing; ++first) {
      double sum = 0;
      int count = 0;
      for (; first + count * spacing < rows && near(first + count * spacing) >= kLeastEach; ++count)
        sum += near(first + count * spacing);
      if (first + count * spacing < rows || count < kFewestLines || sum < kLeastMean * count)
        continue;
      // Among equal combs, the one whose teeth lie on the crests.
      for (int i = 0; i < count; ++i) sum += steadiness[static_cast<int>(first + i * spacing)];
      if (sum <= most) continue;
      most = sum;
      best = spacing;
    }
  }
  return best;
}

}  // namespace

std::optional<Lines> FindHairlines(const Features& features, const cv::Mat1b& usable) {
  const int longest = std::max(features.cols, features.rows);
  const Reduction reduction(features.size(), std::min(longest, kLongestSide));
  if (ShortSide(reduction.size()) < kParts * kShortestPart) return std::nullopt;
  cv::Mat1b shade;
  cv::extractChannel(reduction.Mean(features), shade, 0);
  const cv::Mat1b known = reduction.Nearest(usable);
  if (const double spacing = SpacingOf(Steadiness(shade, known)); spacing > 0)
    return Lines{.normal = {0, 1}, .period = spacing * reduction.factor()};
  if (const double spacing = SpacingOf(Steadiness(shade.t(), known.t())); spacing > 0)
    return Lines{.normal = {1, 0}, .period = spacing * reduction.factor()};
  return std::nullopt;
}

}  // namespace texsynth
