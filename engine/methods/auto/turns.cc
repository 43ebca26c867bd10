#include "engine/methods/auto/turns.h"

#include <algorithm>
#include <opencv2/core.hpp>
#include <optional>

#include "engine/image/cross.h"

namespace texsynth {
namespace {

// The least correlation between two motifs that match. Lower allows more turns, and with them tiles
// that face the wrong way.
constexpr double kLeastSymmetry = 0.72;
// The limits on the extra warp that gives a view the fitted frequencies.
constexpr double kMostCorrection = 0.15;
constexpr double kUnseenCorrection = 0.004;
// The largest sine of the angle between lines that are parallel.
constexpr double kMostLineError = 0.02;

// The rows are the fit's frequencies in the warped sample; zero where it has none.
cv::Matx22d FrequencyRows(const PeriodFit& fit) {
  cv::Matx22d rows;
  for (int i = 0; i < std::ssize(fit.frequencies); ++i) {
    for (int axis = 0; axis < 2; ++axis) rows(i, axis) = fit.frequencies[i].in_sample[axis];
  }
  return rows;
}

// `motif` without its mean, and with an energy of 1.
cv::Mat2f Normalized(const cv::Mat2f& motif) {
  const cv::Scalar sum = cv::sum(motif);
  const cv::Vec2f mean = cv::Vec2d(sum[0], sum[1]) / motif.size().area();
  cv::Mat2f result = motif.clone();
  float energy = 1e-6F;
  for (cv::Vec2f& value : result) {
    value -= mean;
    energy += value.dot(value);
  }
  for (cv::Vec2f& value : result) value /= std::sqrt(energy);
  return result;
}

// The offset in cycles for which `own` at a phase looks like `motif` at `mixing` * phase + offset.
// Empty if there is none.
std::optional<cv::Vec2d> MatchMotif(const cv::Mat2f& own, const cv::Mat2f& motif,
                                    const cv::Matx22d& mixing) {
  const cv::Size size = motif.size();
  if (motif.empty() || own.size() != size) return std::nullopt;
  const cv::Mat2f centred = Normalized(motif);
  const cv::Mat2f plain = Normalized(own);
  cv::Mat2f turned(size, cv::Vec2f());
  for (int i = 0; i < size.area(); ++i) {
    const cv::Point bin(i % size.width, i / size.width);
    const cv::Vec2d to = mixing * cv::Vec2d(bin.x, bin.y);
    turned(Wrap(cvRound(to[1]), size.height), Wrap(cvRound(to[0]), size.width)) = plain(bin);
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
  if (matches(best) < kLeastSymmetry) return std::nullopt;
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

// Whether the lines of `own`, once it is warped, are parallel to those of the fitted `pattern`.
bool KeepsLines(const Pattern& own, const cv::Matx22d& own_warp, const Pattern& pattern,
                const cv::Matx22d& warp) {
  const auto normal = [](const Pattern& of, const cv::Matx22d& by) {
    return cv::normalize(static_cast<cv::Vec2d>(by.inv().t() * of.lines[0].normal));
  };
  return pattern.lines.empty() ||
         (!own.lines.empty() &&
          std::abs(Cross(normal(own, own_warp), normal(pattern, warp))) < kMostLineError);
}

// The frequencies of another sample's pattern, as FrequencyRows has them. Empty if it lacks some.
std::optional<cv::Matx22d> RowsOf(const Pattern& own, bool lattice) {
  if (lattice && !own.lattice.empty())
    return cv::Matx22d(own.lattice[0][0], own.lattice[0][1], own.lattice[1][0], own.lattice[1][1]);
  if (lattice || own.lines.empty() || own.lines[0].period == 0) return std::nullopt;
  const cv::Vec2d frequency = own.lines[0].normal / own.lines[0].period;
  return cv::Matx22d(frequency[0], frequency[1], 0, 0);
}

}  // namespace

std::optional<FittedView> FitView(const Atlas& atlas, int sample, const Turn& turn,
                                  const Pattern& own, const Pattern& pattern, const PeriodFit& fit,
                                  bool may_warp) {
  const cv::Matx22d rows = FrequencyRows(fit);
  const bool lattice = !pattern.lattice.empty() && !fit.incomplete;
  const bool is_other = &own != &pattern;
  const std::optional<cv::Matx22d> own_rows =
      is_other && !fit.frequencies.empty() ? RowsOf(own, lattice) : rows * fit.warp;
  const cv::Matx22d warp = turn * fit.warp;
  // How the view's phases follow from the sample's.
  cv::Matx22d mixing = cv::Matx22d::eye();
  cv::Vec2d offset;
  cv::Matx22d correction = cv::Matx22d::eye();
  if (!own_rows || (turn != Turn::eye() && !pattern.lattice.empty() && fit.incomplete))
    return std::nullopt;
  if (is_other || turn != Turn::eye()) {
    // Only the first family of lines has a motif.
    if (!lattice && (fit.frequencies.size() > 1 || !KeepsLines(own, warp, pattern, fit.warp)))
      return std::nullopt;
    const cv::Matx22d seen = *own_rows * warp.inv();
    if (lattice) {
      mixing = rows * seen.inv();
      for (double& entry : mixing.val) entry = std::round(entry);
      if (std::abs(cv::determinant(mixing)) != 1) return std::nullopt;
      correction = rows.inv() * mixing * seen;
    } else if (!fit.frequencies.empty()) {
      const cv::Vec2d& wanted = fit.frequencies[0].in_sample;
      const cv::Vec2d found(seen(0, 0), seen(0, 1));
      mixing(0, 0) = wanted.dot(found) > 0 ? 1 : -1;
      if (is_other)
        correction += wanted * (found * mixing(0, 0) - wanted).t() * (1 / wanted.dot(wanted));
    }
    const double change = cv::norm(correction - cv::Matx22d::eye(), cv::NORM_INF);
    if (change > (may_warp ? kMostCorrection : kUnseenCorrection)) return std::nullopt;
    if (!may_warp || change < 1e-9) correction = cv::Matx22d::eye();
    if (!fit.frequencies.empty()) {
      const std::optional<cv::Vec2d> match = MatchMotif(own.motif, pattern.motif, mixing);
      if (!match) return std::nullopt;
      offset = *match;
    }
  }
  const View view = MakeView(atlas, sample, turn, correction * warp * turn.t());
  const cv::Vec2d corner(view.to_sample(0, 2), view.to_sample(1, 2));
  return FittedView{view, mixing * (*own_rows * corner) + offset};
}

}  // namespace texsynth
