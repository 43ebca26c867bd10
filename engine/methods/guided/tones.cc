#include "engine/methods/guided/tones.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <opencv2/imgproc.hpp>

#include "engine/image/probes.h"
#include "engine/image/pyramid.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// This fraction of the sample at each end of its tone range is ignored: it is too little to cover
// an area with.
constexpr double kExtremeShare = 0.03;
// This many deviations of the target span the sample's range.
constexpr double kTargetSpan = 3.4;
// A target that deviates less is nearly flat, and is not stretched further.
constexpr double kMinDeviation = 8;
// A texture's own detail masks the target's, so the target is sharpened by this percentage, up to
// this scale.
constexpr int kEdgePercent = 80;
constexpr double kEdgeWidth = 8;
// ToneIndex::Near draws from this share of the centres.
constexpr double kNearShare = 0.04;

// The tones of the visible pixels, in rising order. Never empty.
std::vector<int> SortedTones(const Features& tones, const cv::Mat1b& usable) {
  std::vector<int> values;
  for (const cv::Point probe : Probes(tones.size(), usable)) {
    if (tones(probe)[3] >= 128) values.push_back(tones(probe)[0]);
  }
  if (values.empty()) values.push_back(0);
  std::ranges::sort(values);
  return values;
}

}  // namespace

Features TonesOf(const Features& image) {
  Features tones(image.size());
  for (int y = 0; y < image.rows; ++y) {
    std::transform(image[y], image[y] + image.cols, tones[y], [](const cv::Vec4b& pixel) {
      const auto tone = static_cast<uint8_t>((77 * pixel[0] + 150 * pixel[1] + 29 * pixel[2]) >> 8);
      return cv::Vec4b(tone, tone, tone, pixel[3]);
    });
  }
  return tones;
}

absl::StatusOr<Features> FitTones(const Features& target, const Features& sample_tones,
                                  const cv::Mat1b& usable, const Context& context) {
  Features tones = TonesOf(target);
  const std::vector<int> wanted = SortedTones(tones, {});
  const std::vector<int> offered = SortedTones(sample_tones, usable);
  const auto count = static_cast<double>(wanted.size());
  const double mean = std::accumulate(wanted.begin(), wanted.end(), 0.0) / count;
  double variance = 0;
  for (const int tone : wanted) variance += (tone - mean) * (tone - mean) / count;
  const double span = kTargetSpan * std::max(std::sqrt(variance), kMinDeviation);
  std::array<uint8_t, 256> table;
  const auto quantile = [&](double share) {
    return offered[static_cast<size_t>(share * static_cast<double>(offered.size()))];
  };
  const int darkest = quantile(kExtremeShare);
  const int lightest = quantile(1 - kExtremeShare);
  for (int tone = 0; tone < 256; ++tone) {
    const double share = std::clamp(0.5 + (tone - mean) / span, kExtremeShare, 1 - kExtremeShare);
    // Quantiles use all of the sample evenly, and a straight line keeps the target's contrast.
    table[tone] = cvRound((quantile(share) + darkest + share * (lightest - darkest)) / 2);
  }
  // The surroundings of a pixel, from a copy of a quarter the size.
  const Canvas canvas{tones.size()};
  TEXSYNTH_ASSIGN_OR_RETURN(const auto pyramid, BuildPyramid(tones, canvas, 3, context));
  TEXSYNTH_ASSIGN_OR_RETURN(const Features small, Blur(pyramid.back(), kEdgeWidth / 4, context));
  Features around;
  cv::resize(small, around, canvas.size, 0, 0, cv::INTER_LINEAR_EXACT);
  for (size_t i = 0; i < tones.total(); ++i) {
    cv::Vec4b& pixel = tones[0][i];
    const int edge = around[0][i][3] == pixel[3] ? pixel[0] - around[0][i][0] : 0;
    const uint8_t tone = table[std::clamp(pixel[0] + edge * kEdgePercent / 100, 0, 255)];
    pixel = {tone, tone, tone, pixel[3]};
  }
  return tones;
}

ToneIndex::ToneIndex(const Exemplar& exemplar, const Features& tones)
    : sorted_(exemplar.centers().size()) {
  for (const Source center : exemplar.centers()) ++darker_[tones(PositionOf(center))[0] + 1];
  std::partial_sum(darker_.begin(), darker_.end(), darker_.begin());
  std::array<int, 257> next = darker_;
  for (const Source center : exemplar.centers())
    sorted_[next[tones(PositionOf(center))[0]]++] = center;
}

Source ToneIndex::Near(int tone, Random& random) const {
  const int count = darker_.back();
  const int slack = static_cast<int>(kNearShare * count / 2);
  const int low = std::clamp(darker_[tone] - slack, 0, count - 1);
  return sorted_[random.Between(low, std::clamp(darker_[tone + 1] + slack - 1, low, count - 1))];
}

}  // namespace texsynth
