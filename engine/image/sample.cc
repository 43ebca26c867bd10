#include "engine/image/sample.h"

#include <algorithm>
#include <opencv2/core.hpp>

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

}  // namespace texsynth
