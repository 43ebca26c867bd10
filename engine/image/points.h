// Steps between the pixels of an image, and loops over them.
#pragma once

#include <array>
#include <opencv2/core/types.hpp>

namespace texsynth {

// To the four neighbours: clockwise, starting to the right.
inline const std::array<cv::Point, 4> kNeighbourSteps = {{{1, 0}, {0, 1}, {-1, 0}, {0, -1}}};

// Calls visit(point) for each point of `rect`, in raster order.
template <typename Visit>
void ForPoints(cv::Rect rect, const Visit& visit) {
  for (int y = rect.y; y < rect.br().y; ++y) {
    for (int x = rect.x; x < rect.br().x; ++x) visit(cv::Point(x, y));
  }
}

}  // namespace texsynth
