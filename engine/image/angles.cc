#include "engine/image/angles.h"

#include <algorithm>
#include <climits>  // softfloat.hpp lacks it.
#include <cmath>
#include <numbers>
#include <opencv2/core/softfloat.hpp>
#include <utility>

namespace texsynth {
namespace {

constexpr double kRadiansPerDegree = std::numbers::pi / 180;

// For a `ratio` from -1 to 1, in radians.
double Arctangent(double ratio) {
  // Halving the angle makes the series converge fast.
  const double half = ratio / (1 + std::sqrt(1 + ratio * ratio));
  double sum = 0;
  for (int power = 21; power > 0; power -= 2) sum = 1.0 / power - half * half * sum;
  return 2 * half * sum;
}

}  // namespace

cv::Matx22d Rotation(double degrees) {
  degrees = std::remainder(degrees, 360);
  const double quarters = std::round(degrees / 90);
  const cv::softdouble rest((degrees - 90 * quarters) * kRadiansPerDegree);
  double cosine = cv::cos(rest);
  double sine = cv::sin(rest);
  for (int i = 0; i < (static_cast<int>(quarters) + 4) % 4; ++i)
    cosine = -std::exchange(sine, cosine);
  return {cosine, sine, -sine, cosine};
}

double DegreesOf(const cv::Vec2d& vector) {
  const double x = vector[0];
  const double up = -vector[1];
  if (std::abs(up) > std::abs(x))
    return std::copysign(90, up) - Arctangent(x / up) / kRadiansPerDegree;
  if (x == 0) return 0;
  return Arctangent(up / x) / kRadiansPerDegree + (x > 0 ? 0 : up < 0 ? -180 : 180);
}

double LargestStretch(const cv::Matx22d& map) {
  const double similar = cv::norm(cv::Vec2d(map(0, 0) + map(1, 1), map(1, 0) - map(0, 1))) / 2;
  const double skewed = cv::norm(cv::Vec2d(map(0, 0) - map(1, 1), map(1, 0) + map(0, 1))) / 2;
  return similar > skewed ? std::max(similar + skewed, 1 / (similar - skewed)) : INFINITY;
}

}  // namespace texsynth
