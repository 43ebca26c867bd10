#include "engine/methods/auto/direction/torus.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <opencv2/core.hpp>

#include "engine/image/angles.h"
#include "engine/image/points.h"

namespace texsynth {
namespace {

// A helix winds around the canvas at most this often on each axis.
constexpr int kMostWindings = 16;
// A stretch of the rows costs this much, squared, beside the same error in radians.
constexpr double kRowStretchCost = 0.3;
// Each further winding adds a joint at which the bond is not planned.
constexpr double kWindingCost = 1e-5;

// `wanted` with rows along x, changed so that they close after `windings` of the canvas's periods.
FlatTorus Wound(const cv::Matx22d& wanted, cv::Size size, cv::Point windings) {
  // Another way around, which with the first spans all periods.
  cv::Point other;
  for (int i = 0; windings.cross(other) != 1; ++i)
    other = cv::Point(i % (2 * kMostWindings + 1), i / (2 * kMostWindings + 1)) -
            cv::Point(kMostWindings, kMostWindings);
  const cv::Matx22d ways(windings.x * size.width, other.x * size.width, windings.y * size.height,
                         other.y * size.height);
  const cv::Matx22d seen = wanted * ways;
  const cv::Vec2d along(seen(0, 0), seen(1, 0));
  const double length = std::sqrt(along.dot(along));
  const cv::Size flat(std::max(1, cvRound(length)),
                      std::max(1, cvRound(cv::determinant(seen) / length)));
  // One winding along an axis leaves the field's shear to the rows' own lean.
  const bool is_plain = windings.dot(windings) == 1;
  const int shift = cvRound(along.dot({seen(0, 1), seen(1, 1)}) / length);
  const int twist = is_plain ? flat.width * cvRound(1.0 * shift / flat.width) : shift;
  return {{flat, true, true},
          {Wrap(twist, flat.width), 0},
          cv::Matx22d(flat.width, twist, 0, flat.height) * ways.inv()};
}

}  // namespace

FlatTorus FitTorus(const cv::Matx22d& mean, cv::Size size, std::optional<SlidingRows> rows,
                   double least_side) {
  // Upright rows are level ones on a flat canvas that is turned.
  const bool upright = rows && rows->upright;
  const cv::Matx22d turn = Rotation(upright ? 90 : 0);
  const cv::Matx22d wanted = turn * mean;
  const int most = rows ? kMostWindings : 1;
  cv::Point best(1, 0);
  double least = INFINITY;
  ForPoints(SquareAround({}, most), [&](cv::Point windings) {
    const bool is_plain = windings.dot(windings) == 1;
    if (std::gcd(windings.x, windings.y) != 1 || (!rows && !is_plain)) return;
    const cv::Vec2d along = wanted * cv::Vec2d(windings.x * size.width, windings.y * size.height);
    const double height =
        cv::determinant(wanted) * static_cast<double>(Area(size)) / std::sqrt(along.dot(along));
    if (!is_plain && !(height >= least_side)) return;
    const double error = DegreesOf(along) * CV_PI / 180;
    double cost = error * error + kWindingCost * windings.dot(windings);
    if (rows && rows->height > 0 && !is_plain) {
      const double stretch =
          height / std::max(1, cvRound(height / rows->height)) / rows->height - 1;
      cost += kRowStretchCost * stretch * stretch;
    }
    if (cost >= least) return;
    least = cost;
    best = windings;
  });
  FlatTorus torus = Wound(wanted, size, best);
  if (!upright) return torus;
  torus.linear = turn.t() * torus.linear;
  std::swap(torus.flat.size.width, torus.flat.size.height);
  torus.twist = {0, -torus.twist.x};
  return torus;
}

}  // namespace texsynth
