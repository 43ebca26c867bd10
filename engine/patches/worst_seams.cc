#include "engine/patches/worst_seams.h"

#include <algorithm>

#include "engine/image/source_map.h"
#include "engine/patches/overlay.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

constexpr int kCellsApart = 4;

void AddRow(const Task& task, const SourceMap& sources, int y, int cell, double* sums) {
  const auto add = [&](int x, cv::Point step) {
    cv::Point next = cv::Point(x, y) + step;
    if (!task.canvas.Locate(next)) return;
    if (!task.locked.empty() && task.locked(y, x) != 0 && task.locked(next) != 0) return;
    sums[x / cell] += CutError(task.sample, sources(y, x), sources(next), step);
  };
  ForCutsInRow(sources, y, add);
}

template <typename Visit>
void ForCellsAround(const Canvas& grid, cv::Point centre, int radius, const Visit& visit) {
  for (int y = -radius; y <= radius; ++y) {
    for (int x = -radius; x <= radius; ++x) {
      if (cv::Point at = centre + cv::Point(x, y); grid.Locate(at)) visit(at);
    }
  }
}

}  // namespace

absl::StatusOr<std::vector<cv::Point>> FindWorstSeams(const Task& task, const SourceMap& sources,
                                                      double share, int apart,
                                                      const Context& context) {
  const int cell = std::max(2, apart / kCellsApart);
  Canvas grid = task.canvas;
  grid.size = (sources.size() + cv::Size(cell - 1, cell - 1)) / cell;
  cv::Mat1d errors(grid.size, 0.0);
  TEXSYNTH_RETURN_IF_ERROR(context.ParallelFor(errors.rows, [&](int row) {
    for (int y = row * cell; y < std::min(sources.rows, (row + 1) * cell); ++y) {
      AddRow(task, sources, y, cell, errors[row]);
    }
  }));
  std::vector<std::pair<double, cv::Point>> spots;
  for (int y = 0; y < errors.rows; ++y) {
    for (int x = 0; x < errors.cols; ++x) {
      if (errors(y, x) == 0) continue;
      double sum = errors(y, x);
      ForCellsAround(grid, {x, y}, 1, [&](cv::Point at) { sum += errors(at); });
      spots.emplace_back(sum, cv::Point(x, y));
    }
  }
  std::ranges::stable_sort(spots, std::greater(), [](const auto& spot) { return spot.first; });
  spots.resize(cvCeil(static_cast<double>(spots.size()) * share));
  cv::Mat1b taken(grid.size, 0);
  std::vector<cv::Point> worst;
  for (const auto& [error, at] : spots) {
    if (taken(at) != 0) continue;
    ForCellsAround(grid, at, kCellsApart - 1, [&](cv::Point near) { taken(near) = 1; });
    worst.emplace_back(std::min(at.x * cell + cell / 2, sources.cols - 1),
                       std::min(at.y * cell + cell / 2, sources.rows - 1));
  }
  return worst;
}

}  // namespace texsynth
