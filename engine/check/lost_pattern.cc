#include "engine/check/lost_pattern.h"

#include <algorithm>
#include <cmath>
#include <opencv2/imgproc.hpp>

#include "engine/analysis/lag_sums.h"
#include "engine/check/fault_map.h"
#include "engine/image/box_reduction.h"
#include "engine/image/points.h"

namespace texsynth {
namespace {

// Shifts are sought in a copy that is this much smaller again.
constexpr int kCoarse = 4;
// Their lengths, and the side of a judged region, as shares of the sample's side.
constexpr double kShortestShift = 0.1;
constexpr double kLongestShift = 0.35;
constexpr double kRegion = 0.5;
// Weaker correlations arise by chance.
constexpr double kLeastStrength = 0.4;
// A region is a fault if it has lost this share of the correlation, and the whole output this much
// of it outright: fine lines lose some in any reduced copy.
constexpr double kLostInRegion = 0.6;
constexpr double kLostOverall = 0.25;

// The coarse copy of `edges`, about 0.
cv::Mat1s Coarse(const cv::Mat1b& edges) {
  cv::Mat1s coarse;
  BoxReduced(edges, kCoarse).convertTo(coarse, CV_16S, 1, -128);
  return coarse;
}

// At each pixel, twice its product with the one `shift` away, and the sum of their squares.
cv::Mat2i Agreement(const cv::Mat1s& plane, cv::Point shift) {
  cv::Mat2i agreement(plane.size(), cv::Vec2i());
  const cv::Rect whole({}, plane.size());
  ForPoints(whole & (whole - shift), [&](cv::Point at) {
    const int a = plane(at);
    const int b = plane(at + shift);
    agreement(at + shift / 2) = {2 * a * b, a * a + b * b};
  });
  return agreement;
}

double Correlation(const cv::Scalar& sums) { return sums[0] / std::max(sums[1], 1.0); }

// `shift`, and then the others that it may have become. A repair stretches the bands around what it
// keeps, so each region may have another.
std::vector<cv::Point> ShiftsNear(cv::Point shift) {
  constexpr double kMostStretch = 0.12;
  const cv::Point reach(std::max(1, cvRound(kMostStretch * std::abs(shift.x))),
                        std::max(1, cvRound(kMostStretch * std::abs(shift.y))));
  std::vector<cv::Point> shifts = {shift};
  ForPoints({shift - reach, shift + reach + cv::Point(1, 1)}, [&](cv::Point near) {
    if (near != shift) shifts.push_back(near);
  });
  return shifts;
}

}  // namespace

PatternCheck::PatternCheck(const ReducedSample& sample, Runner& runner) {
  const cv::Rect view = sample.regions[0];
  if (sample.side < 16 * kCoarse || ShortSide(view.size()) < 8 * kCoarse) return;
  // Faint edges would be lost to rounding.
  double strongest = 0;
  cv::minMaxLoc(sample.detail, nullptr, &strongest, nullptr, nullptr, sample.usable);
  cv::Mat1b detail;
  sample.detail.convertTo(detail, CV_8U, cvCeil(128 / (strongest + 1)));
  cv::Mat1s relative;
  cv::subtract(detail, LocalMean(detail, sample.usable, 20), relative, cv::noArray(), CV_16S);
  relative.setTo(0, ~sample.usable);
  relative.convertTo(edges_, CV_8U, 1, 128);

  const cv::Mat1s coarse = Coarse(edges_(view));
  cv::Mat1s known;
  const cv::Mat flags = BoxReduced(sample.usable(view), kCoarse) / 255;
  flags.convertTo(known, CV_16S);
  const double side = sample.side / kCoarse;
  region_ = cvRound(kRegion * side);
  const cv::Size longest(std::min(cvRound(kLongestShift * side), (coarse.cols - 2) / 2 - 1),
                         std::min(cvRound(kLongestShift * side), (coarse.rows - 2) / 2 - 1));
  const cv::Size reach = longest * 2 + cv::Size(1, 1);
  const cv::Mat2i sums = LagSums(coarse, known, reach, runner);
  const cv::Vec2d unshifted = sums(reach.height, 0);
  const auto correlation = [&](cv::Point shift) {
    if (shift.x < 0) shift = -shift;
    const cv::Vec2d sum = sums(shift.y + reach.height, shift.x);
    if (4 * sum[1] <= unshifted[1]) return 0.0;
    return sum[0] / sum[1] * unshifted[1] / std::max(unshifted[0], 1.0);
  };
  // A true symmetry holds for twice the shift too. The second is sought across the first.
  for (int i = 0; i < 2; ++i) {
    Symmetry best{.strength = kLeastStrength};
    ForPoints({0, -longest.height, longest.width + 1, 2 * longest.height + 1},
              [&](cv::Point shift) {
                const double length = std::sqrt(shift.dot(shift));
                if (length < kShortestShift * side || correlation(shift) <= best.strength) return;
                if (i == 1) {
                  const cv::Point first = symmetries_[0].shift;
                  if (std::abs(first.cross(shift)) < 0.5 * length * std::sqrt(first.dot(first)))
                    return;
                }
                double twice = 0;
                ForPoints(SquareAround(2 * shift, 1),
                          [&](cv::Point near) { twice = std::max(twice, correlation(near)); });
                if (twice > best.strength) best = {shift, std::min(twice, correlation(shift))};
              });
    if (best.shift == cv::Point()) break;
    symmetries_.push_back({best.shift, Correlation(cv::sum(Agreement(coarse, best.shift)))});
  }
}

cv::Mat1b PatternCheck::Find(const ReducedOutput& output) const {
  if (output.is_mix || !output.mapping.headings.empty()) return {};
  if (symmetries_.empty() || ShortSide(output.canvas.size) < region_ * kCoarse) return {};
  const cv::Mat1s coarse = Coarse(output.Show(edges_));
  cv::Mat1b plane;
  for (const auto& [shift, strength] : symmetries_) {
    const auto is_kept = [&, strength = strength](cv::Point near) {
      return Correlation(cv::sum(Agreement(coarse, near))) > strength - kLostOverall;
    };
    const std::vector<cv::Point> shifts = ShiftsNear(shift);
    if (std::ranges::any_of(shifts, is_kept)) continue;
    cv::Mat1b least(coarse.size(), 255);
    for (const cv::Point near : shifts) {
      cv::Mat2d sums;
      Agreement(coarse, near).convertTo(sums, CV_64F);
      cv::boxFilter(sums, sums, -1, {region_, region_}, {-1, -1}, false, cv::BORDER_CONSTANT);
      ForPoints({{}, coarse.size()}, [&, strength = strength](cv::Point at) {
        const double lost = sums(at)[1] == 0 ? 0 : 1 - sums(at)[0] / sums(at)[1] / strength;
        least(at) = std::min(least(at), Severity(lost / kLostInRegion));
      });
    }
    plane = Worst(plane, least);
  }
  if (plane.empty()) return {};
  cv::resize(plane, plane, output.canvas.size, 0, 0, cv::INTER_NEAREST);
  return plane & output.made;
}

}  // namespace texsynth
