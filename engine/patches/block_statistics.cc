#include "engine/patches/block_statistics.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <opencv2/core.hpp>

#include "engine/image/features.h"
#include "engine/runtime/random.h"

namespace texsynth {
namespace {

constexpr int kCellsPerPatch = 12;
constexpr int kMostCellsAcross = 96;

struct Cell {
  cv::Point place;
  // The mean of each channel, then the deviation from that.
  cv::Vec<float, 5> look;
  // The mean step between neighbouring pixels.
  float detail;
};

Cell Measure(const Features& pixels, cv::Point place) {
  const int stride = std::max(1, pixels.cols / 8);
  cv::Vec4i sum;
  int squares = 0;
  int count = 0;
  float steps = 0;
  for (int y = 0; y < pixels.rows; y += stride) {
    for (int x = 0; x < pixels.cols; x += stride, ++count) {
      const cv::Vec4i pixel = pixels(y, x);
      sum += pixel;
      squares += pixel.dot(pixel);
      const cv::Vec4b& other =
          pixels(y > 0 ? y - 1 : pixels.rows > 1, x > 0 ? x - 1 : pixels.cols > 1);
      steps += std::sqrt(static_cast<float>(SquaredDifference(pixels(y, x), other)));
    }
  }
  const cv::Vec4d mean = static_cast<cv::Vec4d>(sum) / count;
  const double deviation = std::sqrt(std::max(0.0, 1.0 * squares / count - mean.dot(mean)));
  return {place, cv::Vec<double, 5>(mean[0], mean[1], mean[2], mean[3], deviation), steps / count};
}

// A cell stands out if it is much farther from its nearest likes than the median cell is.
void MarkLandmarks(const std::vector<Cell>& cells, cv::Mat1f& landmarks) {
  constexpr int kWitnesses = 192;
  constexpr float kOrdinary = 5;
  Random random(0);
  std::vector<Cell> witnesses(kWitnesses);
  for (Cell& witness : witnesses) witness = cells[random.Below(static_cast<int>(cells.size()))];
  std::vector<float> rarities;
  for (const Cell& cell : cells) {
    std::array<float, 4> nearest;
    nearest.fill(INFINITY);
    for (const Cell& witness : witnesses) {
      float distance = (cell.look - witness.look).dot(cell.look - witness.look);
      if (distance >= nearest.back()) continue;
      for (float& known : nearest) {
        if (distance < known) std::swap(distance, known);
      }
    }
    rarities.push_back(std::sqrt(nearest.back()));
  }
  std::vector<float> sorted = rarities;
  std::ranges::sort(sorted);
  for (size_t i = 0; i < cells.size(); ++i) {
    const float rarity = rarities[i] / (sorted[sorted.size() / 2] + 1);
    landmarks(cells[i].place) = std::clamp(rarity - kOrdinary, 0.F, 3.F);
  }
}

// What runs all along the grain is a line, and must go on however rare it is.
void UnmarkLines(Orientation orientation, cv::Mat1f& landmarks) {
  if (orientation == Orientation::kNone) return;
  const bool rows = orientation == Orientation::kHorizontal;
  for (int i = 0; i < (rows ? landmarks.rows : landmarks.cols); ++i) {
    cv::Mat1f line = rows ? landmarks.row(i) : landmarks.col(i);
    if (5 * cv::countNonZero(line) > line.size().area()) line = 0;
  }
}

}  // namespace

BlockStatistics MeasureBlocks(const Sample& sample, int patch, Orientation orientation) {
  const cv::Size size = sample.size();
  const int side =
      std::max({2, patch / kCellsPerPatch, std::max(size.width, size.height) / kMostCellsAcross});
  const cv::Size grid = (size + cv::Size(side - 1, side - 1)) / side;
  std::vector<Cell> cells;
  for (int y = 0; y < grid.height; ++y) {
    for (int x = 0; x < grid.width; ++x) {
      const cv::Rect rect = cv::Rect(x * side, y * side, side, side) & cv::Rect({}, size);
      if (sample.usable(rect.tl()) == 0 || sample.usable(rect.br() - cv::Point(1, 1)) == 0)
        continue;
      cells.push_back(Measure(sample.features(rect), {x, y}));
    }
  }
  BlockStatistics statistics{.cell = side,
                             .usable_cells = std::max(1, static_cast<int>(cells.size())),
                             .traits = {grid, BlockStatistics::Traits()},
                             .landmarks = {grid, 0.F}};
  const auto mean_of = [&](const auto& value) {
    double sum = 0;
    for (const Cell& cell : cells) sum += value(cell);
    return static_cast<float>(sum / statistics.usable_cells);
  };
  cv::Vec<float, 5> middle;
  for (int c = 0; c < 4; ++c) middle[c] = mean_of([&](const Cell& cell) { return cell.look[c]; });
  const auto energy = [&](const Cell& cell) {
    return (cell.look - middle).dot(cell.look - middle);
  };
  const auto contrast = [&](const Cell& cell) { return std::sqrt(energy(cell)); };
  statistics.typical_error = 2 * mean_of(energy) + 1;
  const float usual_contrast = mean_of(contrast);
  const float usual_detail = mean_of([](const Cell& cell) { return cell.detail; });
  for (const Cell& cell : cells) {
    BlockStatistics::Traits& traits = statistics.traits(cell.place);
    for (int c = 0; c < 4; ++c) traits[c] = (cell.look[c] - middle[c]) / (usual_contrast + 1);
    traits[4] = 1.5F * (cell.detail - usual_detail) / (usual_detail + 1);
    traits[5] = (contrast(cell) - usual_contrast) / (usual_contrast + 1);
  }
  if (!cells.empty()) MarkLandmarks(cells, statistics.landmarks);
  UnmarkLines(orientation, statistics.landmarks);
  return statistics;
}

}  // namespace texsynth
