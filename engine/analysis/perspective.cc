#include "engine/analysis/perspective.h"

#include <algorithm>
#include <array>
#include <opencv2/imgproc.hpp>
#include <vector>

#include "engine/analysis/reduction.h"

namespace texsynth {
namespace {

// Slopes are counted in bins of this width, up to this many to each side of an axis.
constexpr float kSlopeStep = 0.025F;
constexpr int kSlopeBins = 20;
constexpr int kMostConvergence = 24;  // In the same steps.
// Edges within a bin of the best fan must hold this share of all edges' energy, and this many times
// that of the best parallel lines. Lower also takes flowing grain for perspective.
constexpr double kLeastShare = 0.17;
constexpr double kLeastGain = 1.12;

struct Edge {
  // Across the lines, from -1/2 to 1/2.
  float place;
  // In bins.
  float slope;
  int energy;
};

// The most energy in three neighbouring bins, once `convergence` is taken out of the slopes.
int64_t Agreement(const std::vector<Edge>& edges, int convergence) {
  constexpr int kMiddle = kSlopeBins + kMostConvergence / 2 + 1;
  std::array<int64_t, 2 * kMiddle + 1> bins{};
  for (const Edge& edge : edges)
    bins[kMiddle + cvRound(edge.slope - edge.place * convergence)] += edge.energy;
  int64_t most = 0;
  for (size_t i = 2; i < bins.size(); ++i)
    most = std::max(most, bins[i - 2] + bins[i - 1] + bins[i]);
  return most;
}

}  // namespace

double FindConvergence(const Features& features, const cv::Mat1b& usable) {
  constexpr int kLongestSide = 256;
  constexpr int kShortestSide = 64;
  if (ShortSide(features.size()) < kShortestSide) return 0;
  const Reduction reduction(features.size(), kLongestSide);
  if (ShortSide(reduction.size()) < kShortestSide) return 0;
  cv::Mat1b grey;
  cv::cvtColor(reduction.Mean(features), grey, cv::COLOR_RGBA2GRAY);
  cv::GaussianBlur(grey, grey, {5, 5}, 0);
  cv::Mat1s across;
  cv::Mat1s down;
  cv::Scharr(grey, across, CV_16S, 1, 0);
  cv::Scharr(grey, down, CV_16S, 0, 1);
  cv::Mat1b known;
  cv::erode(reduction.Nearest(usable), known, cv::Mat1b(7, 7, 1));

  // The edges that run nearly down the sample, and those that run nearly across it.
  std::array<std::vector<Edge>, 2> families;
  double total = 1;
  for (int y = 0; y < grey.rows; ++y) {
    for (int x = y % 3; x < grey.cols; x += 3) {
      const cv::Vec2i gradient(across(y, x), down(y, x));
      const int energy = known(y, x) != 0 ? gradient.dot(gradient) : 0;
      total += energy;
      const int axis = std::abs(gradient[1]) > std::abs(gradient[0]) ? 1 : 0;
      const float slope =
          energy > 0 ? 1.F * gradient[1 - axis] / gradient[axis] / kSlopeStep : INFINITY;
      if (std::abs(slope) >= kSlopeBins) continue;
      families[axis].push_back(
          {(axis == 0 ? 1.F * x / grey.cols : 1.F * y / grey.rows) - 0.5F, slope, energy});
    }
  }
  double found = 0;
  for (const std::vector<Edge>& edges : families) {
    std::pair<int64_t, int> best;
    for (int convergence = -kMostConvergence; convergence <= kMostConvergence; convergence += 2) {
      best = std::max(best, {Agreement(edges, convergence), std::abs(convergence)});
    }
    const auto energy = static_cast<double>(best.first);
    if (energy > kLeastShare * total &&
        energy > kLeastGain * static_cast<double>(Agreement(edges, 0))) {
      found = std::max<double>(found, best.second * kSlopeStep);
    }
  }
  return found;
}

}  // namespace texsynth
