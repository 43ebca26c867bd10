#include "engine/patches/worst_seams.h"

#include <algorithm>
#include <numeric>

#include "engine/image/source_map.h"
#include "engine/patches/overlay.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

constexpr int kBlocksApart = 4;
// The mean error of a stretch of seam is estimated from at most this many rows.
constexpr int kRowsPerStretch = 12;

void AddRow(const Task& task, const Mapping& mapping, int y, int block, cv::Vec2d* sums) {
  const SourceMap& sources = mapping.sources;
  const auto add = [&](int x, cv::Point step) {
    if (RunsAlong(mapping.joints, step)) return;
    cv::Point next = cv::Point(x, y) + step;
    if (!task.canvas.Locate(next) || mapping.Continues({x, y}, next, step)) return;
    if (!task.locked.empty() && task.locked(y, x) != 0 && task.locked(next) != 0) return;
    sums[x / block] += cv::Vec2d(CutError(task.sample, sources(y, x), sources(next), step), 1);
  };
  ForCutsInRow(sources, y, add);
}

// For each block of the canvas, the error of its seams and their length, on every `stride`th row.
absl::StatusOr<cv::Mat2d> SumByBlock(const Task& task, const Mapping& mapping, int block,
                                     int stride, const Context& context) {
  const SourceMap& sources = mapping.sources;
  cv::Mat2d sums((sources.size() + cv::Size(block - 1, block - 1)) / block, cv::Vec2d());
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelFor(sums.rows, [&](int row) {
    for (int y = row * block; y < std::min(sources.rows, (row + 1) * block); y += stride) {
      AddRow(task, mapping, y, block, sums[row]);
    }
  }));
  return sums;
}

template <typename Visit>
void ForBlocksAround(const Canvas& grid, cv::Point centre, int radius, const Visit& visit) {
  for (int y = -radius; y <= radius; ++y) {
    for (int x = -radius; x <= radius; ++x) {
      if (cv::Point at = centre + cv::Point(x, y); grid.Locate(at)) visit(at);
    }
  }
}

}  // namespace

absl::StatusOr<std::vector<cv::Point>> FindWorstSeams(const Task& task, const Mapping& mapping,
                                                      double share, int apart,
                                                      const Context& context) {
  const SourceMap& sources = mapping.sources;
  const int block = std::max(2, apart / kBlocksApart);
  TEXSYNTH_ASSIGN_OR_RETURN(const cv::Mat2d errors, SumByBlock(task, mapping, block, 1, context));
  const Canvas grid{errors.size(), task.canvas.wrap_x, task.canvas.wrap_y};
  std::vector<std::pair<double, cv::Point>> spots;
  for (int y = 0; y < errors.rows; ++y) {
    for (int x = 0; x < errors.cols; ++x) {
      if (errors(y, x)[0] == 0) continue;
      double sum = errors(y, x)[0];
      ForBlocksAround(grid, {x, y}, 1, [&](cv::Point at) { sum += errors(at)[0]; });
      spots.emplace_back(sum, cv::Point(x, y));
    }
  }
  std::ranges::stable_sort(spots, std::greater(), [](const auto& spot) { return spot.first; });
  spots.resize(cvCeil(static_cast<double>(spots.size()) * share));
  cv::Mat1b taken(grid.size, 0);
  std::vector<cv::Point> worst;
  for (const auto& [error, at] : spots) {
    if (taken(at) != 0) continue;
    ForBlocksAround(grid, at, kBlocksApart - 1, [&](cv::Point near) { taken(near) = 1; });
    worst.emplace_back(std::min(at.x * block + block / 2, sources.cols - 1),
                       std::min(at.y * block + block / 2, sources.rows - 1));
  }
  return worst;
}

absl::StatusOr<double> SeamError(const Task& task, const Mapping& mapping, int length,
                                 const Context& context) {
  TEXSYNTH_ASSIGN_OR_RETURN(
      const cv::Mat2d sums,
      SumByBlock(task, mapping, std::max(2, length), length / kRowsPerStretch + 1, context));
  const cv::Vec2d total = std::accumulate(sums.begin(), sums.end(), cv::Vec2d());
  return total[0] / std::max(total[1], 1.0);
}

}  // namespace texsynth
