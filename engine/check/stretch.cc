#include "engine/check/stretch.h"

#include <algorithm>
#include <cmath>
#include <opencv2/imgproc.hpp>

#include "engine/check/fault_map.h"
#include "engine/image/points.h"

namespace texsynth {
namespace {

// The stretch is taken at every so many pixels of the reduced output, and averaged within this
// radius of such places. Narrow joints may be stretched far more than that mean, unseen.
constexpr int kSpacing = 3;
constexpr int kRadius = 2;
// The factor that is a fault.
constexpr double kFaultyStretch = 1.9;
// A longer step through the sample, for one pixel, is a cut.
constexpr double kLongestStep = 3;

// The largest factor by which the mapping enlarges or shrinks the sample at `pixel`, in any
// direction. It is 1 beside a cut.
double StretchAt(const Mapping& mapping, cv::Point pixel) {
  const cv::Vec2d here = mapping.PositionAt(pixel);
  const cv::Vec2d x = mapping.PositionAt(pixel + cv::Point(1, 0)) - here;
  const cv::Vec2d y = mapping.PositionAt(pixel + cv::Point(0, 1)) - here;
  if (std::max(x.dot(x), y.dot(y)) > kLongestStep * kLongestStep) return 1;
  // The singular values of the Jacobian are the sum and the difference of these two.
  const double turning = cv::norm(cv::Vec2d(x[0] + y[1], x[1] - y[0])) / 2;
  const double mirroring = cv::norm(cv::Vec2d(x[0] - y[1], x[1] + y[0])) / 2;
  return std::max(turning + mirroring, 1 / (std::abs(turning - mirroring) + 1e-3));
}

}  // namespace

cv::Mat1b FindStretch(const ReducedOutput& output) {
  const Mapping& mapping = output.mapping;
  if (mapping.fractions.empty() || ShortSide(output.canvas.size) < kSpacing) return {};
  const cv::Rect inner({}, mapping.canvas.size - cv::Size(1, 1));
  cv::Mat1b severities(output.canvas.size / kSpacing, 0);
  ForPoints({{}, severities.size()}, [&](cv::Point at) {
    const cv::Point pixel = output.InFull(at * kSpacing);
    if (inner.contains(pixel))
      severities(at) = Severity((StretchAt(mapping, pixel) - 1) / (kFaultyStretch - 1));
  });
  severities = LocalMean(severities, cv::Mat1b(severities.size(), 255), kRadius);
  cv::resize(severities, severities, output.canvas.size, 0, 0, cv::INTER_NEAREST);
  return severities & output.made;
}

}  // namespace texsynth
