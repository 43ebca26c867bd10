#include "engine/patches/source_usage.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <opencv2/core.hpp>

namespace texsynth {
namespace {

constexpr int kCountsAcrossBlock = 3;
// Bounds what one overused block can weigh against a seam.
constexpr float kMostExcess = 8;
// Overuse up to this excess is not noticed. Beyond it, it gets the extra weight below.
constexpr float kUnnoticedExcess = 0.3F;
constexpr float kExtremeWeight = 8;
// Copies of a landmark are noticed at any canvas size. On a canvas that holds the sample more
// often than this, landmarks are thinned further, by up to this factor.
constexpr double kUnnoticedCopies = 4;
constexpr double kMostThinning = 6;
// A landmark is small, so by its area alone it would hardly count.
constexpr double kLandmarkWeight = 2;
// The weights of an ordinary block and of a landmark where there is flow. The latter makes up for
// the second pass, which would bring landmarks back.
constexpr double kFlowWeight = 0.2;
constexpr double kFlowLandmarkWeight = 5;
// Heavy overuse shows even where there is flow, and keeps this share of its weight.
constexpr float kFlowExtremeShare = 0.8F;
// A landmark with no more than this share counts in full.
constexpr double kClearLandmark = 0.6;

}  // namespace

SourceUsage::SourceUsage(const BlockStatistics& statistics, cv::Size period, const Canvas& canvas,
                         double flow)
    : block_(statistics.block),
      shares_(statistics.shares.clone()),
      stride_(std::max(1, statistics.block / kCountsAcrossBlock)),
      rows_(static_cast<size_t>(statistics.shares.rows) * statistics.block),
      columns_(static_cast<size_t>(statistics.shares.cols) * statistics.block),
      shown_((canvas.size + cv::Size(stride_ - 1, stride_ - 1)) / stride_, -1),
      counts_(statistics.shares.size(), 0),
      if_more_(counts_.total()),
      if_less_(counts_.total()) {
  const auto block_of = [&](int at, int length) {
    return (length > 0 ? at % length : at) / block_;
  };
  for (int y = 0; y < std::ssize(rows_); ++y) rows_[y] = block_of(y, period.height) * counts_.cols;
  for (int x = 0; x < std::ssize(columns_); ++x) columns_[x] = block_of(x, period.width);
  for (int i = 0; i < shares_.size().area(); ++i) {
    if (BlockOf(cv::Point(i % shares_.cols, i / shares_.cols) * block_) != i) shares_[0][i] = 0;
  }
  const double copies =
      1.0 * Area(canvas.size) / (block_ * block_) / std::max(cv::countNonZero(shares_), 1);
  const auto thinning =
      static_cast<float>(std::clamp(2 * copies / kUnnoticedCopies - 1, 1.0, kMostThinning));
  for (float& share : shares_) {
    const double standing_out = share > 0 ? std::min(1.0, (1 - share) / (1 - kClearLandmark)) : 0;
    const double ordinary = std::lerp(1.0, kFlowWeight, flow);
    const double landmark = std::lerp(kLandmarkWeight, kFlowLandmarkWeight, flow);
    weights_.push_back(static_cast<float>(std::lerp(ordinary, landmark, standing_out)));
    share /= share + (1 - share) * thinning;
    all_shares_ += share;
  }
}

void SourceUsage::Recount(const SourceMap& sources, cv::Rect window) {
  const auto counted = [&](int start, int length, int period) {
    std::vector<int> indices;
    for (int i = start; i < start + length; ++i) {
      if (const int at = Wrap(i, period); at % stride_ == 0) indices.push_back(at / stride_);
    }
    return indices;
  };
  const std::vector<int> xs = counted(window.x, window.width, sources.cols);
  for (const int y : counted(window.y, window.height, sources.rows)) {
    for (const int x : xs) {
      const Source source = sources(y * stride_, x * stride_);
      int& shown = shown_(y, x);
      if (shown >= 0) --counts_[0][shown];
      shown = source == kNoSource ? -1 : BlockOf(PositionOf(source));
      if (shown >= 0) ++counts_[0][shown];
    }
  }
}

void SourceUsage::Update() {
  const double all_counts = std::reduce(counts_[0], counts_[0] + counts_.total());
  // Until the canvas has held the whole sample once, a single use is no excess.
  const double once = 1.0 * block_ * block_ / (stride_ * stride_);
  fair_ = static_cast<float>(std::max(all_counts / std::max(all_shares_, 1.0), once));
  const auto half = static_cast<float>(once / 2);
  MeasureExcess(half, if_more_.data());
  MeasureExcess(-half, if_less_.data());
}

void SourceUsage::MeasureExcess(float more, float* __restrict excesses) const {
  const float fair = fair_;
  const float* shares = shares_[0];
  const float* weights = weights_.data();
  const int* counts = counts_[0];
  for (size_t i = 0, total = shares_.total(); i < total; ++i) {
    const float share = shares[i] > 0 ? shares[i] : 1;
    const float excess = (static_cast<float>(counts[i]) + more) / (fair * share) - 1;
    const float extreme = std::max(excess, kUnnoticedExcess) - kUnnoticedExcess;
    // Showing a landmark too seldom is no worse than for any other block.
    const float own = excess > 0 ? weights[i] : std::min(weights[i], 1.F);
    excesses[i] =
        std::min(own * excess + std::max(own, kFlowExtremeShare) * kExtremeWeight * extreme,
                 std::max(own, 1.F) * kMostExcess);
  }
}

std::vector<cv::Point> SourceUsage::WorstSpots(int count, int apart) const {
  const int side = std::max(1, apart / stride_);
  std::vector<float> excess(counts_.total());
  MeasureExcess(0, excess.data());
  std::vector<std::pair<float, cv::Point>> spots;
  for (int top = 0; top < shown_.rows; top += side) {
    for (int left = 0; left < shown_.cols; left += side) {
      // The middle of the square's overuse, weighted by how far that is past notice.
      float sum = 0;
      cv::Point2f middle;
      for (int y = top; y < std::min(top + side, shown_.rows); ++y) {
        for (int x = left; x < std::min(left + side, shown_.cols); ++x) {
          const float weight =
              shown_(y, x) < 0 ? 0 : std::max(0.F, excess[shown_(y, x)] - 2 * kUnnoticedExcess);
          sum += weight;
          middle += cv::Point2f(cv::Point(x, y)) * weight;
        }
      }
      if (sum > 0) spots.emplace_back(sum, static_cast<cv::Point>(middle / sum) * stride_);
    }
  }
  std::ranges::stable_sort(spots, std::greater(), [](const auto& spot) { return spot.first; });
  std::vector<cv::Point> worst(std::min<size_t>(count, spots.size()));
  for (size_t i = 0; i < worst.size(); ++i) worst[i] = spots[i].second;
  return worst;
}

}  // namespace texsynth
