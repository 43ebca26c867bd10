#include "engine/methods/cooccurrence/triangles.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace texsynth {
namespace {

constexpr int kMaxTriangles = 512 * 512;

// The levels of row `y` as seen from `offset` away.
void ShiftedRow(const Torus& torus, int y, cv::Point offset, std::vector<uint8_t>& row) {
  const cv::Point start = torus.Wrapped(offset + cv::Point(0, y));
  const uint8_t* levels = torus.levels[start.y];
  std::rotate_copy(levels, levels + start.x, levels + torus.levels.cols, row.begin());
}

}  // namespace

Triangles::Triangles(const Torus& torus, cv::Point first, cv::Point second)
    : level_count_(torus.level_count), starts_(level_count_ * level_count_ + 1) {
  const int count = level_count_;
  const cv::Size size = torus.levels.size();
  const int stride = (size.area() + kMaxTriangles - 1) / kMaxTriangles;
  std::vector<bool> seen(static_cast<size_t>(count) * count * count);
  std::vector<std::pair<int, Apex>> found;
  std::vector<uint8_t> firsts(size.width);
  std::vector<uint8_t> seconds(size.width);
  for (int y = 0; y < size.height; y += stride) {
    ShiftedRow(torus, y, first, firsts);
    ShiftedRow(torus, y, second, seconds);
    const uint8_t* apexes = torus.levels[y];
    for (int x = 0; x < size.width; ++x) {
      const int pair = firsts[x] * count + seconds[x];
      if (seen[pair * count + apexes[x]]) continue;
      seen[pair * count + apexes[x]] = true;
      found.push_back({pair, {apexes[x], SourceAt({x, y})}});
      ++starts_[pair];
    }
  }
  // A counting sort by the levels at the ends.
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  apexes_.resize(found.size());
  for (const auto& [pair, apex] : found) apexes_[--starts_[pair]] = apex;
}

}  // namespace texsynth
