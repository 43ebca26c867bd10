#include "engine/image/crop.h"

#include <algorithm>
#include <climits>
#include <numeric>
#include <opencv2/core.hpp>

#include "engine/image/sample.h"

namespace texsynth {

cv::Rect CentralUsableSquare(const cv::Mat1b& usable) {
  if (static_cast<size_t>(cv::countNonZero(usable)) == usable.total()) {
    const int side = std::min(usable.rows, usable.cols);
    return CentralPart({{}, usable.size()}, {side, side});
  }
  const int side = LargestUsableSquare(usable);
  if (side == 0) return {};
  const cv::Mat1b corners = UsableCorners(usable, {side, side});
  const cv::Point centred((usable.cols - side) / 2, (usable.rows - side) / 2);
  cv::Point best;
  int least = INT_MAX;
  for (int y = 0; y + side <= corners.rows; ++y) {
    for (int x = 0; x + side <= corners.cols; ++x) {
      const int distance = std::abs(x - centred.x) + std::abs(y - centred.y);
      if (corners(y, x) == 0 || distance >= least) continue;
      least = distance;
      best = {x, y};
    }
  }
  return {best, cv::Size(side, side)};
}

cv::Rect CentralPart(cv::Rect rect, cv::Size limit) {
  const cv::Size size(std::min(rect.width, limit.width), std::min(rect.height, limit.height));
  return {rect.tl() + cv::Point((rect.size() - size) / 2), size};
}

SourceMap PlainCopy(cv::Rect rect) {
  SourceMap sources(rect.size());
  for (int y = 0; y < rect.height; ++y) {
    std::iota(sources[y], sources[y] + rect.width, SourceAt({rect.x, rect.y + y}));
  }
  return sources;
}

}  // namespace texsynth
