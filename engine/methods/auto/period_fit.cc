#include "engine/methods/auto/period_fit.h"

#include <algorithm>
#include <cmath>
#include <opencv2/core.hpp>
#include <optional>

namespace texsynth {
namespace {

// A stretch of a quarter shows, but far less than a broken pattern. The least one is taken.
constexpr double kMostStretch = 0.25;
constexpr double kMostShear = 0.08;
// Lines within this sine of an axis are straightened onto it.
constexpr double kMostTilt = 0.06;
// Costs per squared change, relative to a plain stretch. A change of aspect ratio shows more, and a
// shear more again. Courses that climb by one across the canvas would tile, but nobody builds them
// so.
constexpr double kAspectCost = 0.5;
constexpr double kShearCost = 16;
constexpr double kClimbCost = 100;

// A frequency of the sample, and those that it could have on the canvas.
struct Choice {
  cv::Vec2d measured;
  std::vector<cv::Vec2d> options;
  // Otherwise only its direction matters.
  bool periodic = true;
};

// The frequencies near `frequency` that have a whole number of cycles on an axis of `length`.
std::vector<double> WholeCycles(double frequency, int length, bool wraps) {
  if (!wraps) return {frequency};
  const double nearest = std::round(frequency * length);
  return {nearest / length, (nearest - 1) / length, (nearest + 1) / length};
}

Choice Periodic(const cv::Vec2d& measured, const Canvas& sample, const Canvas& canvas) {
  Choice choice{{WholeCycles(measured[0], sample.size.width, sample.wrap_x)[0],
                 WholeCycles(measured[1], sample.size.height, sample.wrap_y)[0]}};
  for (const double x : WholeCycles(choice.measured[0], canvas.size.width, canvas.wrap_x)) {
    for (const double y : WholeCycles(choice.measured[1], canvas.size.height, canvas.wrap_y)) {
      choice.options.emplace_back(x, y);
    }
  }
  return choice;
}

// The axis, 0 or 1, that `lines` run along to within a few degrees, if the canvas tiles on it.
std::optional<int> AxisOf(const Lines& lines, const Canvas& canvas) {
  if (canvas.wrap_x && std::abs(lines.normal[0]) < kMostTilt) return 0;
  if (canvas.wrap_y && std::abs(lines.normal[1]) < kMostTilt) return 1;
  return std::nullopt;
}

Choice ChoiceFor(const Lines& lines, const Canvas& sample, const Canvas& canvas) {
  if (lines.period > 0) {
    Choice choice = Periodic(lines.normal / lines.period, sample, canvas);
    // Planks are laid in level rows, whether or not the canvas tiles.
    const int along = std::abs(lines.normal[0]) < std::abs(lines.normal[1]) ? 0 : 1;
    if (lines.joint && std::abs(lines.normal[along]) < kMostTilt) {
      for (cv::Vec2d& option : choice.options) option[along] = 0;
    }
    return choice;
  }
  Choice choice{lines.normal, {lines.normal}, false};
  if (const std::optional<int> axis = AxisOf(lines, canvas)) {
    choice.options[0][*axis] = 0;
    if (*axis == 0 ? sample.wrap_x : sample.wrap_y) choice.measured = choice.options[0];
  }
  return choice;
}

// How much `warp` would show; empty if too much.
std::optional<double> Distortion(const cv::Matx22d& warp, const Pattern& pattern,
                                 const Canvas& canvas) {
  const cv::Matx22d change = warp - cv::Matx22d::eye();
  if (!(std::max(std::abs(change(0, 0)), std::abs(change(1, 1))) <= kMostStretch &&
        std::max(std::abs(change(0, 1)), std::abs(change(1, 0))) <= kMostShear)) {
    return std::nullopt;
  }
  const auto square = [](double value) { return value * value; };
  double cost = square(change(0, 0)) + square(change(1, 1)) +
                kAspectCost * square(change(0, 0) - change(1, 1)) +
                kShearCost * (square(change(0, 1)) + square(change(1, 0)));
  for (const Lines& lines : pattern.lines) {
    if (const std::optional<int> axis = AxisOf(lines, canvas)) {
      cost += kClimbCost * square((warp.inv().t() * lines.normal)[*axis]);
    }
  }
  return cost;
}

// Whether `choice` is so near to `option` that the cuts can take up the difference unseen.
// Resampling costs a little sharpness, so it is then left out.
bool CanSlip(const Choice& choice, const cv::Vec2d& option, const Canvas& canvas) {
  constexpr double kUnseenTilt = 0.002;
  constexpr double kUnseenCycles = 0.06;
  const cv::Vec2d miss = choice.measured - option;
  for (int axis = 0; axis < 2; ++axis) {
    const int length = axis == 0 ? canvas.size.width : canvas.size.height;
    // A slip along the lines would put a jog into them; one across them widens a course.
    const bool across = choice.periodic && std::abs(option[axis]) > 10 * std::abs(option[1 - axis]);
    if (std::abs(miss[axis]) > kUnseenTilt * cv::norm(option) &&
        !(across && std::abs(miss[axis]) * length < kUnseenCycles)) {
      return false;
    }
  }
  return true;
}

std::optional<PeriodFit> BestFit(const Choice& a, const Choice& b, const Pattern& pattern,
                                 const Canvas& canvas, bool may_warp) {
  const auto rows = [](const cv::Vec2d& u, const cv::Vec2d& v) {
    return cv::Matx22d(u[0], u[1], v[0], v[1]);
  };
  std::optional<PeriodFit> best;
  double least = INFINITY;
  for (const cv::Vec2d& u : a.options) {
    for (const cv::Vec2d& v : b.options) {
      const cv::Matx22d warp = rows(u, v).inv() * rows(a.measured, b.measured);
      const std::optional<double> cost = Distortion(warp, pattern, canvas);
      if (!cost || *cost >= least) continue;
      least = *cost;
      const bool warps = may_warp && !(CanSlip(a, u, canvas) && CanSlip(b, v, canvas));
      best = PeriodFit{.warp = warps ? warp : cv::Matx22d::eye()};
      if (a.periodic) best->frequencies.push_back({warps ? u : a.measured, u});
      if (b.periodic) best->frequencies.push_back({warps ? v : b.measured, v});
    }
  }
  return best;
}

}  // namespace

PeriodFit FitPeriods(const Pattern& pattern, const Canvas& sample, const Canvas& canvas,
                     bool may_warp) {
  // The attempts run from the whole pattern down to its strongest part.
  std::vector<std::pair<Choice, Choice>> attempts;
  if (!pattern.lattice.empty()) {
    attempts.emplace_back(Periodic(pattern.lattice[0], sample, canvas),
                          Periodic(pattern.lattice[1], sample, canvas));
  }
  if (pattern.lines.size() == 2) {
    attempts.emplace_back(ChoiceFor(pattern.lines[0], sample, canvas),
                          ChoiceFor(pattern.lines[1], sample, canvas));
  }
  if (!pattern.lines.empty()) {
    const Lines& lines = pattern.lines[0];
    const cv::Vec2d along(lines.normal[1], -lines.normal[0]);
    const Choice as_it_is{along, {along}, false};
    attempts.emplace_back(ChoiceFor(lines, sample, canvas), as_it_is);
    attempts.emplace_back(ChoiceFor({.normal = lines.normal}, sample, canvas), as_it_is);
  }
  const auto periodic = [](const auto& attempt) {
    return attempt.first.periodic + attempt.second.periodic;
  };
  for (const auto& attempt : attempts) {
    if (std::optional<PeriodFit> fit =
            BestFit(attempt.first, attempt.second, pattern, canvas, may_warp)) {
      fit->incomplete = periodic(attempt) < periodic(attempts.front());
      return *fit;
    }
  }
  return {.incomplete = !attempts.empty() && periodic(attempts.front()) > 0};
}

}  // namespace texsynth
