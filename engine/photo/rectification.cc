#include "engine/photo/rectification.h"

#include <algorithm>
#include <numbers>
#include <opencv2/core.hpp>

#include "engine/analysis/line_fans.h"
#include "engine/image/cross.h"
#include "engine/photo/long_lines.h"
#include "engine/photo/scale_gradient.h"

namespace texsynth {
namespace {

// These are sines of angles. Lines are made perpendicular or evenly spread, and the picture is
// rotated onto an axis, if the error is below them. If no lines converge, the surface itself may be
// skewed, so the narrower bounds apply.
constexpr double kMaxSkew = 0.42;
constexpr double kMaxFlatSkew = 0.1;
// Long lines are joints or stripes, which are levelled unless they are diagonal. Short edges may be
// a grain that slants.
constexpr double kMaxLongLineTilt = 0.62;
constexpr double kMaxFlatTilt = 0.2;
// Two square fans may belong on the diagonals if their shares are within this ratio, as in a
// herringbone. Otherwise the stronger is a wall's courses.
constexpr double kMaxDiagonalShareRatio = 2.5;
// A correction that moves no corner farther than this share of the side is not worth resampling.
constexpr double kMinMovement = 0.008;

cv::Vec2d Unit(const cv::Vec2d& v) { return v / std::sqrt(v.dot(v)); }

// The gradient g for which 1 - g.dot(p) vanishes on the horizon. Each fan asks that
// g.dot(direction) be its convergence. The prior settles what one fan leaves open, as for a camera
// held level.
cv::Vec2d HorizonOf(const std::vector<LineFan>& fans) {
  constexpr double kPriorDeviation = 0.3;
  constexpr double kMinUncertainty = 0.002;
  cv::Matx22d products = cv::Matx22d::eye() * (1 / (kPriorDeviation * kPriorDeviation));
  cv::Vec2d sums;
  for (const LineFan& fan : fans) {
    const double weight =
        1 / (fan.uncertainty * fan.uncertainty + kMinUncertainty * kMinUncertainty);
    products += fan.direction * fan.direction.t() * weight;
    sums += fan.direction * (fan.convergence * weight);
  }
  return products.inv() * sums;
}

// Stretches by `factor` along `horizon`.
cv::Matx22d StretchAlong(const cv::Vec2d& horizon, double factor) {
  return cv::Matx22d::eye() +
         horizon * horizon.t() * ((factor - 1) / (horizon.dot(horizon) + 1e-12));
}

// The least distortion that spreads two `directions` at a right angle, or three at 60 degrees: it
// makes the sum of their outer products round. The identity if they are farther than `most` from
// it.
cv::Matx22d EvenSpread(const std::vector<cv::Vec2d>& directions, double most) {
  constexpr int kRounds = 24;
  const double even = directions.size() == 2 ? 0 : 0.5;
  for (size_t i = 0; i < directions.size(); ++i) {
    const double cosine = std::abs(directions[i].dot(directions[(i + 1) % directions.size()]));
    if (std::abs(cosine - even) <= most) continue;
    return directions.size() == 3 ? EvenSpread({directions[0], directions[1]}, most)
                                  : cv::Matx22d::eye();
  }
  cv::Matx22d spread = cv::Matx22d::eye();
  for (int round = 0; round < kRounds; ++round) {
    cv::Matx22d mean;
    for (const cv::Vec2d& direction : directions) {
      const cv::Vec2d now = Unit(spread * direction);
      mean += now * now.t() * (1.0 / static_cast<double>(directions.size()));
    }
    spread = (cv::Matx22d::eye() * 1.5 - mean) * spread;
  }
  return spread;
}

// The least turn that lays one of `directions` along an axis, or a square pair that
// `may_be_diagonal` on the diagonals. The identity if its sine is above `most`.
cv::Matx22d UprightRotation(const std::vector<cv::Vec2d>& directions, bool may_be_diagonal,
                            double most) {
  constexpr double kSquare = 0.02;
  constexpr double kHalfRoot = std::numbers::sqrt2 / 2;
  std::vector<cv::Vec2d> goals = {{1, 0}, {0, 1}};
  if (may_be_diagonal && std::abs(directions[0].dot(directions[1])) < kSquare) {
    goals.insert(goals.end(), {{kHalfRoot, kHalfRoot}, {kHalfRoot, -kHalfRoot}});
  }
  cv::Vec2d best(1, 0);
  // Of a hexagon's three directions, any may be the upright one.
  for (size_t i = 0; i < (directions.size() == 3 ? 3 : 1); ++i) {
    for (const cv::Vec2d& goal : goals) {
      const cv::Vec2d turn(directions[i].dot(goal), Cross(directions[i], goal));
      if (std::abs(turn[1]) > most) continue;
      most = std::abs(turn[1]);
      best = turn[0] > 0 ? turn : -turn;
    }
  }
  return {best[0], -best[1], best[1], best[0]};
}

// Adds those of `more` that run in a direction of their own.
void AddFans(const std::vector<LineFan>& more, std::vector<LineFan>& fans) {
  constexpr double kMinSine = 0.35;
  constexpr size_t kMaxFans = 3;
  for (const LineFan& fan : more) {
    const auto is_alike = [&](const LineFan& known) {
      return std::abs(Cross(known.direction, fan.direction)) < kMinSine;
    };
    if (fans.size() < kMaxFans && std::ranges::none_of(fans, is_alike)) fans.push_back(fan);
  }
}

// Beside strong lines, faint ones that are not square to them are only corners that line up.
void DropDiagonals(std::vector<LineFan>& fans) {
  constexpr double kMaxShareRatio = 4;
  if (fans.empty()) return;
  std::erase_if(fans, [first = fans[0]](const LineFan& fan) {
    return kMaxShareRatio * fan.share < first.share &&
           std::abs(fan.direction.dot(first.direction)) > kMaxSkew;
  });
}

bool AreEquallyStrong(const std::vector<LineFan>& fans) {
  return fans.size() > 1 && fans[0].share < kMaxDiagonalShareRatio * fans[1].share;
}

// Whether one fan is far stronger than any other, or two are square. A chevron has neither.
bool HasCoursesOrGrid(const std::vector<LineFan>& long_lines) {
  constexpr double kMinCourseShare = 0.003;
  if (AreEquallyStrong(long_lines))
    return std::abs(long_lines[0].direction.dot(long_lines[1].direction)) < kMaxFlatSkew;
  return !long_lines.empty() && long_lines[0].share > kMinCourseShare;
}

double FarthestMovement(const cv::Matx33d& homography) {
  double farthest = 0;
  for (const cv::Vec2d& corner : {cv::Vec2d(-0.5, -0.5), {0.5, -0.5}, {0.5, 0.5}, {-0.5, 0.5}}) {
    const cv::Vec3d moved = homography * cv::Vec3d(corner[0], corner[1], 1);
    farthest = std::max(farthest, cv::norm(cv::Vec2d(moved[0], moved[1]) - corner * moved[2]));
  }
  return farthest;
}

}  // namespace

std::optional<cv::Matx33d> FindRectification(const Features& picture, const cv::Mat1b& usable,
                                             double focal_length, Runner& runner) {
  std::vector<LineFan> long_lines;
  std::vector<LineFan> short_edges;
  runner.For(2, [&](int part) {
    if (part == 0) long_lines = FindLongLines(picture, usable, runner);
    if (part == 1) short_edges = FindLineFans(picture, usable);
  });
  DropDiagonals(long_lines);
  // Where edges are straight, their thousands of pieces give the more exact fan.
  std::vector<LineFan> fans = short_edges;
  AddFans(long_lines, fans);
  std::optional<cv::Vec2d> horizon;
  double most_foreshortening = INFINITY;
  if (std::ranges::any_of(fans, &LineFan::Converges)) {
    horizon = HorizonOf(fans);
  } else if (const auto scale = fans.empty() ? FindScaleGradient(picture, usable) : std::nullopt) {
    horizon = scale->horizon;
    most_foreshortening = std::max(1.0, scale->foreshortening);
  }
  const cv::Vec2d gradient = horizon.value_or(cv::Vec2d());
  const double foreshortening = std::sqrt(1 + focal_length * focal_length * gradient.dot(gradient));
  cv::Matx22d linear = StretchAlong(gradient, std::min(foreshortening, most_foreshortening));
  const auto directions = [&] {
    std::vector<cv::Vec2d> now(fans.size());
    std::ranges::transform(fans, now.begin(),
                           [&](const LineFan& fan) { return Unit(linear * fan.direction); });
    return now;
  };
  if (fans.size() > 1)
    linear = EvenSpread(directions(), horizon ? kMaxSkew : kMaxFlatSkew) * linear;
  if (!fans.empty()) {
    const double most_tilt = horizon                        ? 1
                             : HasCoursesOrGrid(long_lines) ? kMaxLongLineTilt
                                                            : kMaxFlatTilt;
    linear =
        UprightRotation(directions(), AreEquallyStrong(long_lines) || AreEquallyStrong(short_edges),
                        most_tilt) *
        linear;
  }
  linear *= 1 / std::sqrt(cv::determinant(linear));
  const cv::Matx33d homography(linear(0, 0), linear(0, 1), 0, linear(1, 0), linear(1, 1), 0,
                               -gradient[0], -gradient[1], 1);
  return FarthestMovement(homography) > kMinMovement ? std::optional(homography) : std::nullopt;
}

}  // namespace texsynth
