#include "engine/check/grain.h"

#include <algorithm>
#include <cmath>
#include <opencv2/imgproc.hpp>

#include "engine/image/points.h"
#include "engine/image/quantile.h"

namespace texsynth {
namespace {

// The structure tensor is summed in blocks of this side, and then within this radius of blocks.
constexpr int kBlock = 4;
constexpr int kRadius = 2;
// This keeps quantisation noise in flat areas from having a direction.
constexpr float kFlatGradient = 0.8F;
// A sample with less mean coherence has no clear grain.
constexpr double kLeastCoherence = 0.35;
// A turn is a fault if it is this many times the sum of a turn that is just visible, and of the
// sample's own at that quantile, over one radius.
constexpr float kFaultyRatio = 1.4F;
constexpr float kLeastVisibleTurn = 0.08F;
constexpr double kUsualTurnShare = 0.9;

// The sine of the angle between two grains, times their mean coherence.
float TurnBetween(const cv::Vec2f& a, const cv::Vec2f& b) {
  return std::sqrt(std::max(std::sqrt(a.dot(a) * b.dot(b)) - a.dot(b), 0.F) / 2);
}

// Edges weigh by their size rather than its square, or one joint would hide the grain beside it.
cv::Mat3f BlockTensors(const ReducedSample& sample) {
  cv::Mat1b smooth;
  cv::GaussianBlur(sample.tone, smooth, {3, 3}, 0);
  cv::Mat1s across;
  cv::Mat1s down;
  cv::spatialGradient(smooth, across, down);
  cv::Mat1b known;
  cv::erode(sample.usable, known, cv::Mat1b(5, 5, 1));
  cv::Mat3f tensors((sample.size() + cv::Size(kBlock - 1, kBlock - 1)) / kBlock, cv::Vec3f());
  for (int y = 0; y < known.rows; ++y) {
    for (int x = y % 2; x < known.cols; x += 2) {
      if (known(y, x) == 0) continue;
      const float a = across(y, x);
      const float d = down(y, x);
      const float size = std::sqrt(a * a + d * d) + kFlatGradient;
      tensors(y / kBlock, x / kBlock) += cv::Vec3f((a * a - d * d) / size, 2 * a * d / size, size);
    }
  }
  return tensors;
}

}  // namespace

GrainField::GrainField(const ReducedSample& sample) {
  if (!sample.shows_shapes()) return;
  const cv::Mat3f tensors = BlockTensors(sample);
  const cv::Rect grid({}, tensors.size());
  cv::Mat2f directions(grid.size(), cv::Vec2f());
  double coherence = 0;
  int count = 0;
  ForPoints(grid, [&](cv::Point block) {
    // A window that an edge or a hole cuts would differ from that of the same place elsewhere.
    cv::Vec3f sum;
    bool is_whole = true;
    ForPoints(SquareAround(block, kRadius), [&](cv::Point near) {
      is_whole = is_whole && grid.contains(near) && tensors(near)[2] > 0;
      if (is_whole) sum += tensors(near);
    });
    if (!is_whole) return;
    const cv::Vec2f direction = directions(block) = cv::Vec2f(sum[0], sum[1]) / sum[2];
    coherence += std::sqrt(direction.dot(direction));
    ++count;
  });
  if (coherence <= kLeastCoherence * count) return;
  directions_ = directions;
  float usual = 0;
  for (const cv::Point step : {cv::Point(kRadius, 0), cv::Point(0, kRadius)}) {
    std::vector<float> turns = {0};
    ForPoints(grid & (grid - step), [&](cv::Point block) {
      if (directions(block) != cv::Vec2f())
        turns.push_back(TurnBetween(directions(block), directions(block + step)));
    });
    usual = std::max(usual, Quantile(turns, kUsualTurnShare));
  }
  faulty_turn_ = kFaultyRatio * (usual + kLeastVisibleTurn);
}

float GrainField::Kink(cv::Point here, cv::Point there) const {
  if (directions_.empty()) return 0;
  const auto at = [&](cv::Point pixel) { return directions_(pixel.y / kBlock, pixel.x / kBlock); };
  return TurnBetween(at(here), at(there)) / faulty_turn_;
}

}  // namespace texsynth
