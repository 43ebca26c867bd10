#include "engine/patches/block_statistics.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <opencv2/imgproc.hpp>

#include "engine/image/features.h"
#include "engine/image/points.h"
#include "engine/runtime/random.h"

namespace texsynth {
namespace {

constexpr int kBlocksPerPatch = 12;
constexpr int kMostBlocksAcross = 96;
// Every slot reads all blocks. Limiting their number by the patch's size keeps the time per pixel
// of the canvas bounded.
constexpr int kMostBlocksAcrossPerPatchPixel = 4;
// How rare a block, or the area around it, may be without being a landmark. Lower values repeat
// less that catches the eye, and make the output blander than its sample.
constexpr float kOrdinaryBlock = 5;
constexpr float kOrdinaryArea = 1.8;
// The strongest landmark shows 1 / (1 + 3 * this) times as often as its fair share.
constexpr float kLandmarkThinning = 0.6;
// Fine detail is what bland patches lack most, so it counts for more than tone.
constexpr float kDetailWeight = 1.5;

struct Block {
  cv::Point place;
  // The mean of each channel, then the deviation from that.
  cv::Vec<float, 5> appearance;
  // The mean step between neighbouring pixels.
  float detail;
};

Block Measure(const Features& pixels, cv::Point place) {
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

// A block is a landmark if its nearest neighbours in appearance are more than `ordinary` times as
// far as the median block's. Blocks within `apart` of it show the same thing, and do not count.
void MarkLandmarks(const std::vector<Block>& blocks, float ordinary, int apart,
                   cv::Mat1f& landmarks) {
  // Each block is compared with this many others.
  constexpr int kReferences = 192;
  Random random(0);
  std::vector<Block> references(kReferences);
  for (Block& reference : references)
    reference = blocks[random.Below(static_cast<int>(blocks.size()))];
  std::array<std::array<float, kReferences>, 5> appearances;
  for (int i = 0; i < kReferences; ++i) {
    for (int c = 0; c < 5; ++c) appearances[c][i] = references[i].appearance[c];
  }
  std::vector<float> rarities;
  for (const Block& block : blocks) {
    std::array<float, kReferences> distances{};
    for (int c = 0; c < 5; ++c) {
      for (int i = 0; i < kReferences; ++i) {
        const float difference = block.appearance[c] - appearances[c][i];
        distances[i] += difference * difference;
      }
    }
    std::array<float, 4> nearest;
    nearest.fill(1e6);
    for (int i = 0; i < kReferences; ++i) {
      float distance = distances[i];
      if (distance >= nearest.back()) continue;
      const cv::Point offset = block.place - references[i].place;
      if (offset.dot(offset) < apart * apart) continue;
      for (float& known : nearest) {
        if (distance < known) std::swap(distance, known);
      }
    }
    rarities.push_back(std::sqrt(nearest.back()));
  }
  std::vector<float> sorted = rarities;
  std::ranges::nth_element(sorted, sorted.begin() + std::ssize(sorted) / 2);
  for (size_t i = 0; i < blocks.size(); ++i) {
    const float rarity = rarities[i] / (sorted[sorted.size() / 2] + 1);
    landmarks(blocks[i].place) = std::clamp(rarity - ordinary, 0.F, 3.F);
  }
}

// Each block's appearance, averaged with that of its neighbours.
std::vector<Block> Broadened(const std::vector<Block>& blocks, cv::Size grid) {
  cv::Mat1i indices(grid, -1);
  for (int i = 0; i < std::ssize(blocks); ++i) indices(blocks[i].place) = i;
  std::vector<Block> broad = blocks;
  for (Block& block : broad) {
    block.appearance = {};
    float count = 0;
    ForPoints(SquareAround(block.place, 1) & cv::Rect({}, grid), [&](cv::Point near) {
      if (indices(near) < 0) return;
      block.appearance += blocks[indices(near)].appearance;
      ++count;
    });
    block.appearance /= count;
  }
  return broad;
}

// Landmarks that run all along the orientation are a line, which must continue even if it is rare.
void UnmarkLines(Orientation orientation, cv::Mat1f& landmarks) {
  if (orientation == Orientation::kNone) return;
  const bool rows = orientation == Orientation::kHorizontal;
  for (int i = 0; i < (rows ? landmarks.rows : landmarks.cols); ++i) {
    cv::Mat1f line = rows ? landmarks.row(i) : landmarks.col(i);
    if (5 * cv::countNonZero(line) > line.size().area()) line = 0;
  }
}

}  // namespace

BlockStatistics MeasureBlocks(const Sample& sample, int patch, Orientation orientation,
                              Runner& runner) {
  const cv::Size size = sample.size();
  const int across = std::min(kMostBlocksAcross, kMostBlocksAcrossPerPatchPixel * patch);
  const int side =
      std::max({2, patch / kBlocksPerPatch, std::max(size.width, size.height) / across});
  const cv::Size grid = (size + cv::Size(side - 1, side - 1)) / side;
  std::vector<Block> blocks;
  for (int y = 0; y < grid.height; ++y) {
    for (int x = 0; x < grid.width; ++x) {
      const cv::Rect rect = cv::Rect(x * side, y * side, side, side) & cv::Rect({}, size);
      if (sample.usable(rect.tl()) == 0 || sample.usable(rect.br() - cv::Point(1, 1)) == 0)
        continue;
      blocks.push_back(Measure(sample.features(rect), {x, y}));
    }
  }
  BlockStatistics statistics{.block = side,
                             .usable_blocks = std::max(1, static_cast<int>(blocks.size())),
                             .deviations = {grid, BlockStatistics::Deviation()},
                             .landmarks = {grid, 0.F},
                             .shares = {grid, 0.F}};
  const auto mean_of = [&](const auto& value) {
    double sum = 0;
    for (const Block& block : blocks) sum += value(block);
    return static_cast<float>(sum / statistics.usable_blocks);
  };
  cv::Vec<float, 5> middle;
  for (int c = 0; c < 4; ++c)
    middle[c] = mean_of([&](const Block& block) { return block.appearance[c]; });
  const auto energy = [&](const Block& block) {
    return (block.appearance - middle).dot(block.appearance - middle);
  };
  const auto contrast = [&](const Block& block) { return std::sqrt(energy(block)); };
  statistics.typical_error = 2 * mean_of(energy) + 1;
  const float usual_contrast = mean_of(contrast);
  const float usual_detail = mean_of([](const Block& block) { return block.detail; });
  for (const Block& block : blocks) {
    BlockStatistics::Deviation& deviation = statistics.deviations(block.place);
    for (int c = 0; c < 4; ++c)
      deviation[c] = (block.appearance[c] - middle[c]) / (usual_contrast + 1);
    deviation[4] = kDetailWeight * (block.detail - usual_detail) / (usual_detail + 1);
    deviation[5] = (contrast(block) - usual_contrast) / (usual_contrast + 1);
  }
  if (blocks.empty()) return statistics;
  cv::Mat1f broad(grid, 0.F);
  runner.For(2, [&](int scale) {
    if (scale == 0) return MarkLandmarks(blocks, kOrdinaryBlock, 0, statistics.landmarks);
    MarkLandmarks(Broadened(blocks, grid), kOrdinaryArea, kBlocksPerPatch / 2, broad);
  });
  UnmarkLines(orientation, statistics.landmarks);
  UnmarkLines(orientation, broad);
  cv::dilate(cv::max(broad, statistics.landmarks), broad, cv::Mat1b(3, 3, 1));
  for (const Block& block : blocks)
    statistics.shares(block.place) = 1 / (1 + kLandmarkThinning * broad(block.place));
  return statistics;
}

}  // namespace texsynth
