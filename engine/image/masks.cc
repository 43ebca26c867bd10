#include "engine/image/masks.h"

#include <algorithm>
#include <climits>
#include <opencv2/core.hpp>

#include "engine/image/geometry.h"

namespace texsynth {
namespace {

bool AllSet(const cv::Mat1b& mask) { return cv::countNonZero(mask) == mask.size().area(); }

}  // namespace

cv::Mat1b UsableCorners(const cv::Mat1b& usable, cv::Size patch) {
  cv::Mat1b corners(usable.size(), 0);
  if (patch.width > usable.cols || patch.height > usable.rows) return corners;
  if (AllSet(usable)) {
    corners({{}, usable.size() - patch + cv::Size(1, 1)}) = 255;
    return corners;
  }
  std::vector<int> wide_rows_below(usable.cols);
  for (int y = usable.rows - 1; y >= 0; --y) {
    const uint8_t* in = usable[y];
    uint8_t* out = corners[y];
    for (int x = usable.cols - 1, run = 0; x >= 0; --x) {
      run = in[x] != 0 ? run + 1 : 0;
      wide_rows_below[x] = run >= patch.width ? wide_rows_below[x] + 1 : 0;
      out[x] = wide_rows_below[x] >= patch.height ? 255 : 0;
    }
  }
  return corners;
}

int LargestUsableSquare(const cv::Mat1b& usable) {
  if (AllSet(usable)) return std::min(usable.cols, usable.rows);
  // Sides of the largest squares that end at each pixel of two rows, shifted right by one.
  std::vector<int> above(usable.cols + 1);
  std::vector<int> here(usable.cols + 1);
  int largest = 0;
  for (int y = 0; y < usable.rows; ++y) {
    const uint8_t* in = usable[y];
    for (int x = 0; x < usable.cols; ++x) {
      here[x + 1] = in[x] != 0 ? 1 + std::min({here[x], above[x], above[x + 1]}) : 0;
      largest = std::max(largest, here[x + 1]);
    }
    above.swap(here);
  }
  return largest;
}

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

}  // namespace texsynth
