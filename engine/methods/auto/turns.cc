#include "engine/methods/auto/turns.h"

#include <algorithm>
#include <opencv2/core.hpp>
#include <optional>

namespace texsynth {
namespace {

// The correlation between a motif and its turned self. Lower allows more turns, and with them tiles
// that face the wrong way.
constexpr double kLeastSymmetry = 0.72;
// Of the extra warp that gives a turned view the upright one's frequencies.
constexpr double kMostCorrection = 0.15;
constexpr double kUnseenCorrection = 0.004;
// The sine of the angle between a turned line and an upright one.
constexpr double kMostLineError = 0.02;

double Cross(const cv::Vec2d& a, const cv::Vec2d& b) { return a[0] * b[1] - a[1] * b[0]; }

// The rows are the fit's frequencies in the warped sample; zero where it has none.
cv::Matx22d FrequencyRows(const PeriodFit& fit) {
  cv::Matx22d rows;
  for (int i = 0; i < std::ssize(fit.frequencies); ++i) {
    for (int axis = 0; axis < 2; ++axis) rows(i, axis) = fit.frequencies[i].in_sample[axis];
  }
  return rows;
}

// The offset in cycles for which the motif at `phase` looks like that at `mixing` * phase + offset.
// Empty if there is none.
std::optional<cv::Vec2d> MatchMotif(const cv::Mat2f& motif, const cv::Matx22d& mixing) {
  const cv::Size size = motif.size();
  const cv::Scalar sum = cv::sum(motif);
  const cv::Vec2f mean = cv::Vec2d(sum[0], sum[1]) / size.area();
  cv::Mat2f turned(size, cv::Vec2f());
  cv::Mat2f centred(size);
  float energy = 1e-6F;
  for (int i = 0; i < size.area(); ++i) {
    const cv::Point bin(i % size.width, i / size.width);
    const cv::Vec2d to = mixing * cv::Vec2d(bin.x, bin.y);
    centred(bin) = turned(Wrap(cvRound(to[1]), size.height), Wrap(cvRound(to[0]), size.width)) =
        motif(bin) - mean;
    energy += centred(bin).dot(centred(bin));
  }
  cv::Mat1f matches(size, 0.F);
  for (int shift = 0; shift < size.area(); ++shift) {
    for (int y = 0; y < size.height; ++y) {
      const cv::Vec2f* row = centred[Wrap(y + shift / size.width, size.height)];
      for (int x = 0; x < size.width; ++x)
        matches[0][shift] += turned(y, x).dot(row[Wrap(x + shift % size.width, size.width)]);
    }
  }
  const auto index =
      static_cast<int>(std::max_element(matches[0], matches[0] + size.area()) - matches[0]);
  const cv::Point best(index % size.width, index / size.width);
  if (matches(best) < kLeastSymmetry * energy) return std::nullopt;
  // The top of a parabola places the match between two bins.
  const auto refined = [&](cv::Point step) {
    const auto at = [&](int k) {
      return matches(Wrap(best.y + k * step.y, size.height), Wrap(best.x + k * step.x, size.width));
    };
    return (at(1) - at(-1)) / std::max(2 * (2 * at(0) - at(1) - at(-1)), 1e-6F);
  };
  // A bin's own phase is that of its middle.
  const cv::Vec2d half(0.5, 0.5);
  const cv::Vec2d bins =
      cv::Vec2d(best.x + refined({1, 0}), best.y + refined({0, 1})) + half - mixing * half;
  return bins / size.width;
}

bool KeepsLines(const Pattern& pattern, const cv::Matx22d& warp, const Turn& turn) {
  const auto warped = [&](const Lines& lines) {
    return cv::normalize(static_cast<cv::Vec2d>(warp.inv().t() * lines.normal));
  };
  return pattern.lines.empty() || std::abs(Cross(turn * warped(pattern.lines[0]),
                                                 warped(pattern.lines[0]))) < kMostLineError;
}

std::optional<FittedView> FitView(const Atlas& atlas, const Turn& turn, const Pattern& pattern,
                                  const PeriodFit& fit, bool may_warp) {
  const cv::Matx22d rows = FrequencyRows(fit);
  const bool lattice = !pattern.lattice.empty();
  // How the turned view's phases follow from the sample's.
  cv::Matx22d mixing = cv::Matx22d::eye();
  cv::Matx22d correction = cv::Matx22d::eye();
  cv::Vec2d offset;
  if (turn != Turn::eye()) {
    if (lattice ? fit.incomplete : !KeepsLines(pattern, fit.warp, turn)) return std::nullopt;
    if (lattice) {
      mixing = rows * turn * rows.inv();
      for (double& entry : mixing.val) entry = std::round(entry);
      if (std::abs(cv::determinant(mixing)) != 1) return std::nullopt;
      correction = rows.inv() * mixing * rows * turn.t();
      const double change = cv::norm(correction - cv::Matx22d::eye(), cv::NORM_INF);
      if (change > (may_warp ? kMostCorrection : kUnseenCorrection)) return std::nullopt;
      if (!may_warp || change < 1e-9) correction = cv::Matx22d::eye();
    } else if (!fit.frequencies.empty()) {
      const cv::Vec2d& frequency = fit.frequencies[0].in_sample;
      mixing(0, 0) = frequency.dot(turn * frequency) > 0 ? 1 : -1;
    }
    if (!fit.frequencies.empty()) {
      // Only the first family of lines has a motif.
      if (pattern.motif.empty() || (!lattice && fit.frequencies.size() > 1)) return std::nullopt;
      const std::optional<cv::Vec2d> match = MatchMotif(pattern.motif, mixing);
      if (!match) return std::nullopt;
      offset = *match;
    }
  }
  const View view = MakeView(atlas, 0, turn, correction * turn * fit.warp * turn.t());
  const cv::Vec2d corner(view.to_sample(0, 2), view.to_sample(1, 2));
  return FittedView{view, mixing * (rows * fit.warp * corner) + offset};
}

}  // namespace

std::vector<FittedView> FitViews(const Atlas& atlas, const std::vector<Turn>& turns,
                                 const Pattern& pattern, const PeriodFit& fit, bool may_warp) {
  std::vector<FittedView> views;
  for (const Turn& turn : turns) {
    if (const auto view = FitView(atlas, turn, pattern, fit, may_warp)) views.push_back(*view);
  }
  return views;
}

}  // namespace texsynth
