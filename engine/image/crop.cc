#include "engine/image/crop.h"

#include <algorithm>
#include <climits>
#include <numeric>
#include <opencv2/core.hpp>

#include "engine/image/sample.h"
#include "engine/runtime/status.h"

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

absl::StatusOr<SourceMap> PlainCopy(cv::Rect rect, const Context& context) {
  SourceMap sources(rect.size());
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelRows(rect.width, rect.height, [&](int begin, int end) {
    for (int y = begin; y < end; ++y) {
      std::iota(sources[y], sources[y] + rect.width, SourceAt({rect.x, rect.y + y}));
    }
  }));
  return sources;
}

}  // namespace texsynth
