#include "engine/check/repeats.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <opencv2/imgproc.hpp>

#include "engine/check/fault_map.h"
#include "engine/image/masks.h"
#include "engine/image/points.h"
#include "engine/image/pyramid.h"
#include "engine/image/quantile.h"

namespace texsynth {
namespace {

// Windows are taken from a copy of about this side.
constexpr double kCoarseSide = 80;
// The median distinctness is that of this many windows.
constexpr size_t kProbedWindows = 24;
// Fewer copies are no repeat, even where plain tiling would show only one.
constexpr double kLeastFairCopies = 3;
// A window is judged only if it has this many times its fair copies.
constexpr double kLeastOveruse = 1.5;
// A repeat is a fault where the copies beyond the fair ones, as a share of those, times the
// window's distinctness, over the root of the usual distinctness, come to this.
constexpr double kFaultyRepeat = 7;

}  // namespace

RepeatCheck::RepeatCheck(const ReducedSample& sample)
    : size_(sample.size()), coarse_(std::max(cvRound(sample.side / kCoarseSide), 1)) {
  if (!sample.shows_shapes() || ShortSide(size_) < kWindow * coarse_) return;
  const auto coarse = [&](const cv::Mat1b& plane) {
    return coarse_ == 1 ? plane : cv::Mat1b(BoxReduced(plane, coarse_));
  };
  const cv::Mat1b tone = coarse(sample.tone);
  const cv::Mat1b corners = UsableCorners(coarse(sample.usable) == 255, {kWindow, kWindow});
  areas_.resize(sample.owners.back() + 1);
  usual_.resize(areas_.size());
  for (size_t i = 0; i < sample.regions.size(); ++i) {
    const cv::Rect region = sample.regions[i];
    ViewWindows& view = views_.emplace_back(ViewWindows{sample.owners[i]});
    ForPoints({region.tl() / coarse_, region.size() / coarse_}, [&](cv::Point corner) {
      if (corners(corner) == 0) return;
      Window& window = view.windows.emplace_back(Window{corner});
      for (size_t y = 0; y < kWindow; ++y)
        std::copy_n(&tone(corner.y + static_cast<int>(y), corner.x), kWindow,
                    &window.tones[y * kWindow]);
      // A window's mean counts half: blending and light change it more than they do its shapes.
      const int offset =
          64 - std::reduce(window.tones.begin(), window.tones.end(), 0) / (2 * kWindow * kWindow);
      for (uint8_t& value : window.tones) value = std::clamp(value + offset, 0, 255);
    });
    if (areas_[view.owner] > 0 || region.empty()) continue;
    areas_[view.owner] = cv::countNonZero(sample.usable(region));
    std::vector<double> probed;
    for (size_t k = 0; k < kProbedWindows && !view.windows.empty(); ++k)
      probed.push_back(Distinctness(view, view.windows[k * 2654435761 % view.windows.size()]));
    if (!probed.empty()) usual_[view.owner] = Quantile(probed, 0.5);
  }
}

double RepeatCheck::Distinctness(const ViewWindows& view, const Window& window) {
  constexpr int kApart = 3 * kWindow / 4;
  int least = INT32_MAX;
  for (const Window& other : view.windows) {
    int sum = 0;
#pragma GCC unroll 1
    for (size_t i = 0; i < window.tones.size(); ++i)
      sum += std::abs(window.tones[i] - other.tones[i]);
    if (sum >= least) continue;
    const cv::Point apart = other.corner - window.corner;
    if (std::max(std::abs(apart.x), std::abs(apart.y)) >= kApart) least = sum;
  }
  return least == INT32_MAX ? 0 : static_cast<double>(least) / (kWindow * kWindow);
}

cv::Mat1b RepeatCheck::Find(const ReducedOutput& output) const {
  if (views_.empty()) return {};
  cv::Mat1i uses(size_, 0);
  std::vector<double> shown(areas_.size());
  ForPoints({{}, output.canvas.size}, [&](cv::Point pixel) {
    if (output.sources(pixel) == kNoSource) return;
    ++uses(PositionOf(output.sources(pixel)));
    ++shown[output.owners(pixel)];
  });
  cv::Mat1b in_sample;
  for (const ViewWindows& view : views_) {
    const double fair =
        std::max(shown[view.owner] / std::max(areas_[view.owner], 1), kLeastFairCopies);
    for (const Window& window : view.windows) {
      if (window.corner.x % (kWindow / 2) != 0 || window.corner.y % (kWindow / 2) != 0) continue;
      const cv::Rect rect(window.corner * coarse_, cv::Size(kWindow, kWindow) * coarse_);
      // All of a window must be copied for it to be known again.
      double overuse = INFINITY;
      ForPoints({0, 0, 2, 2}, [&](cv::Point quarter) {
        const cv::Rect part(rect.tl() + quarter * (rect.width / 2), rect.size() / 2);
        overuse = std::min(overuse, cv::sum(uses(part))[0] / part.area() / fair);
      });
      if (overuse < kLeastOveruse) continue;
      const double ratio = (overuse - 1) * Distinctness(view, window) /
                           std::sqrt(usual_[view.owner] + 2) / kFaultyRepeat;
      if (in_sample.empty()) in_sample = cv::Mat1b(size_, 0);
      cv::Mat1b marked = in_sample(rect);
      cv::max(marked, Severity(ratio), marked);
    }
  }
  return in_sample.empty() ? cv::Mat1b() : cv::Mat1b(output.Show(in_sample) & output.made);
}

LandmarkCheck::LandmarkCheck(const ReducedSample& sample, cv::Size tile)
    : severities_(sample.size(), 0) {
  // Spots and blotches are sought in squares of these shares of a tile. Either is a fault if it is
  // this many deviations from the mean, plus these levels.
  constexpr double kSides[] = {1.0 / 16, 1.0 / 4};
  constexpr double kDeviations = 5;
  constexpr double kLeastVisibleTone = 6;
  std::vector<cv::Mat1b> channels;
  cv::split(sample.features, channels);
  for (const double side : kSides) {
    const int radius = cvRound(side * ShortSide(tile) / sample.factor / 2);
    for (const cv::Mat1b& channel : channels) {
      const cv::Mat1b local = LocalMean(channel, sample.usable, radius);
      cv::Scalar mean;
      cv::Scalar deviation;
      cv::meanStdDev(local, mean, deviation, sample.usable);
      const double limit = kDeviations * deviation[0] + kLeastVisibleTone;
      std::transform(local[0], local[0] + local.total(), severities_[0], severities_[0],
                     [&](uint8_t tone, uint8_t before) {
                       return std::max(before, Severity(std::abs(tone - mean[0]) / limit));
                     });
    }
  }
}

}  // namespace texsynth
