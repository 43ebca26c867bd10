#include "engine/surface/tilt.h"

#include <opencv2/core.hpp>

#include "engine/image/probes.h"
#include "engine/surface/normals.h"
#include "engine/surface/rows.h"

namespace texsynth {
namespace {

// Whether the first and the last line across `axis` differ about as little as neighbours do.
bool Tiles(const cv::Mat& heights, int channel, int axis) {
  const int lines = axis == 0 ? heights.cols : heights.rows;
  const int length = axis == 0 ? heights.rows : heights.cols;
  if (lines < 2) return true;
  const auto between = [&](int a, int b) {
    double sum = 0;
    for (int i = 0; i < length; ++i) {
      sum += std::abs(ValueAt(heights, axis == 0 ? cv::Point(a, i) : cv::Point(i, a), channel) -
                      ValueAt(heights, axis == 0 ? cv::Point(b, i) : cv::Point(i, b), channel));
    }
    return sum;
  };
  return between(0, lines - 1) <= between(0, 1) + between(lines - 2, lines - 1);
}

}  // namespace

cv::Vec2f TiltOfNormals(const cv::Mat& normals, const ChannelLayout& layout,
                        const std::vector<cv::Point>& probes) {
  // A little more than one level of an 8-bit map.
  constexpr double kLeastTilt = 0.01;
  const NormalPixels pixels(layout);
  cv::Vec2d mean;
  WithDepthOf(normals, [&]<typename T>(T) {
    for (const cv::Point at : probes)
      mean += static_cast<cv::Vec2d>(pixels.Slope(normals.ptr<T>(at.y, at.x)));
  });
  mean /= std::max(1.0, static_cast<double>(probes.size()));
  return cv::norm(mean) > kLeastTilt ? static_cast<cv::Vec2f>(mean) : cv::Vec2f();
}

absl::Status RemoveTilt(const std::vector<cv::Point>& probes, int channel, const Context& context,
                        cv::Mat& heights) {
  cv::Vec2d centre;
  for (const cv::Point at : probes) centre += cv::Vec2d(at.x, at.y);
  centre /= std::max(1.0, static_cast<double>(probes.size()));
  // The identity keeps it invertible when all probes lie on one line.
  cv::Matx22d moments = cv::Matx22d::eye();
  cv::Vec2d sums;
  for (const cv::Point at : probes) {
    const cv::Vec2d offset = cv::Vec2d(at.x, at.y) - centre;
    moments += offset * offset.t();
    sums += offset * ValueAt(heights, at, channel);
  }
  cv::Vec2d slope = moments.inv() * sums;
  for (int axis = 0; axis < 2; ++axis) {
    if (Tiles(heights, channel, axis)) slope[axis] = 0;
  }
  return context.ParallelRows(heights.cols, heights.rows, [&](int begin, int end) {
    PlanarRow row;
    const auto across = static_cast<float>(slope[0]);
    for (int y = begin; y < end; ++y) {
      row.Load(heights, {0, y}, heights.cols);
      const auto first = static_cast<float>(slope.dot(cv::Vec2d(0, y) - centre));
      float* values = row[channel];
      for (int x = 0, width = row.size(); x < width; ++x)
        values[x] -= first + across * static_cast<float>(x);
      row.Store({0, y}, heights);
    }
  });
}

}  // namespace texsynth
