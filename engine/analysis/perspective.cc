#include "engine/analysis/perspective.h"

#include <algorithm>
#include <cmath>
#include <opencv2/core.hpp>

#include "engine/analysis/line_fans.h"
#include "engine/analysis/reduction.h"
#include "engine/image/points.h"

namespace texsynth {
namespace {

// How sharply the picture's edges pile up when they are summed along the lines of `fan`.
double Collinearity(const Features& picture, const cv::Mat1b& usable, const LineFan& fan) {
  const double side = std::max(picture.cols, picture.rows);
  const cv::Vec2d across(-fan.direction[1], fan.direction[0]);
  const cv::Point step(cvRound(across[0]), cvRound(across[1]));
  // The sum of the edges on each line, and its length.
  std::vector<cv::Vec2d> lines(2 * static_cast<size_t>(side));
  ForPoints({1, 1, picture.cols - 2, picture.rows - 2}, [&](cv::Point at) {
    if (usable(at + step) == 0 || usable(at - step) == 0) return;
    const cv::Vec2d place(at.x + 0.5 - picture.cols / 2.0, at.y + 0.5 - picture.rows / 2.0);
    const double width = std::max(1 - fan.convergence * place.dot(fan.direction) / side, 0.01);
    const int line = cvFloor(side + place.dot(across) / width);
    if (line < 0 || line >= std::ssize(lines)) return;
    lines[line] +=
        cv::Vec2d(std::sqrt(SquaredDifference(picture(at + step), picture(at - step))), 1);
  });
  double sum = 0;
  for (size_t i = 2; i < lines.size(); ++i) {
    const double length = std::min(lines[i][1], lines[i - 2][1]);
    if (length == 0) continue;
    const double change = lines[i][0] / lines[i][1] - lines[i - 2][0] / lines[i - 2][1];
    sum += length * change * change;
  }
  return sum;
}

// Broad shading, such as a highlight, tilts the gradients at faint lines as perspective would, but
// leaves the lines where they are. So a fan must also fit those better than parallel lines do.
bool BeatsParallelLines(const Features& picture, const cv::Mat1b& usable, const LineFan& fan) {
  constexpr int kTurns = 4;
  constexpr double kTurnRadians = 0.007;
  const double own = Collinearity(picture, usable, fan);
  for (int i = -kTurns; i <= kTurns; ++i) {
    const cv::Vec2d turned =
        fan.direction + cv::Vec2d(-fan.direction[1], fan.direction[0]) * (i * kTurnRadians);
    if (Collinearity(picture, usable, {turned / std::sqrt(turned.dot(turned))}) > own) return false;
  }
  return true;
}

}  // namespace

double FindConvergence(const Features& features, const cv::Mat1b& usable) {
  constexpr int kLongestSide = 256;
  // Patches hide less than this, which is what hand-laid courses may have.
  constexpr double kNoticeable = 0.05;
  const Reduction reduction(features.size(), kLongestSide);
  if (reduction.factor() < 1 || reduction.size().empty()) return 0;
  double most = 0;
  const Features picture = reduction.Mean(features);
  const cv::Mat1b known = reduction.Nearest(usable);
  for (const LineFan& fan : FindLineFans(picture, known)) {
    if (fan.Converges() && std::abs(fan.convergence) > kNoticeable &&
        BeatsParallelLines(picture, known, fan)) {
      most = std::max(most, std::abs(fan.convergence));
    }
  }
  return most;
}

}  // namespace texsynth
