#include "engine/analysis/texel_grid.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <numeric>
#include <vector>

namespace texsynth {

std::optional<TexelGrid> FindTexelGrid(const cv::Mat& pixels, const cv::Mat1b& usable) {
  constexpr int kMinEdges = 5;
  const size_t bytes = pixels.elemSize();
  // For each axis: the lines at which a colour changes, and the first of them that was found.
  std::array<std::vector<bool>, 2> is_edge = {std::vector<bool>(pixels.cols),
                                              std::vector<bool>(pixels.rows)};
  std::array<int, 2> first = {-1, -1};
  int block = 0;
  const auto add_edge = [&](int axis, int at) {
    if (is_edge[axis][at]) return;
    is_edge[axis][at] = true;
    if (first[axis] < 0) first[axis] = at;
    block = std::gcd(block, at - first[axis]);
  };
  for (int y = 0; y < pixels.rows; ++y) {
    for (int x = 0; x < pixels.cols && block != 1; ++x) {
      const auto differs = [&](int other_y, int other_x) {
        return usable(other_y, other_x) != 0 &&
               std::memcmp(pixels.ptr(y, x), pixels.ptr(other_y, other_x), bytes) != 0;
      };
      if (usable(y, x) == 0) continue;
      if (x > 0 && differs(y, x - 1)) add_edge(0, x);
      if (y > 0 && differs(y - 1, x)) add_edge(1, y);
    }
    if (block == 1) return std::nullopt;
  }
  const auto across = static_cast<int>(std::count(is_edge[0].begin(), is_edge[0].end(), true));
  const auto down = static_cast<int>(std::count(is_edge[1].begin(), is_edge[1].end(), true));
  if (std::min(across, down) < kMinEdges) return std::nullopt;
  return TexelGrid{.block = block,
                   .offset = {first[0] % block, first[1] % block},
                   .density = 1.0 * (across + down) * block / (pixels.cols + pixels.rows)};
}

}  // namespace texsynth
