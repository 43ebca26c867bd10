#include "engine/seam/loop_cut.h"

#include <gtest/gtest.h>

#include <opencv2/imgproc.hpp>

#include "engine/runtime/random.h"

namespace texsynth {
namespace {

// The cost of a cut, from its definition.
int64_t CostOf(const LoopProblem& problem, const cv::Mat1b& inside) {
  const std::array<cv::Point, 4> ways = {{{0, -1}, {1, 0}, {0, 1}, {-1, 0}}};
  int64_t cost = 0;
  for (int i = 0; i < inside.size().area(); ++i) {
    const cv::Point at(i % inside.cols, i / inside.cols);
    if (inside(at) == 0) cost += problem.unary_cost(at);
    for (int side = 0; side < 4 && inside(at) != 0; ++side) {
      const cv::Point next = at + ways[side];
      if (!next.inside({{}, inside.size()})) {
        cost += problem.open[side] ? 0 : problem.error(at);
      } else if (inside(next) == 0) {
        cost += std::max(problem.error(at), problem.error(next));
      }
    }
  }
  return cost;
}

TEST(LoopCutTest, CostsWhatItSaysAndKeepsTheCore) {
  for (int seed = 0; seed < 300; ++seed) {
    Random random(seed);
    const cv::Size core(random.Between(1, 4), random.Between(1, 4));
    const cv::Point inset(random.Below(6), random.Below(6));
    const cv::Size size = core + cv::Size(inset * 2);
    LoopProblem problem{cv::Mat1w(size), cv::Mat1i(size), {inset, core}};
    for (uint16_t& error : problem.error) error = random.Between(1, 99);
    for (int& cost : problem.unary_cost) cost = random.Below(40);
    const LoopCut cut = CutLoop(problem);
    ASSERT_EQ(cv::countNonZero(cut.inside(problem.core)), core.area()) << seed;
    // A cut that doubles back on itself at a corner pays for a stretch that separates nothing.
    EXPECT_LE(CostOf(problem, cut.inside), cut.cost) << seed;
    EXPECT_LE(LoopCostBound(problem), cut.cost) << seed;
  }
}

TEST(LoopCutTest, FollowsAChannelOfLowError) {
  cv::Mat1b shape(60, 70, uint8_t{0});
  cv::ellipse(shape, {35, 30}, {27, 20}, 20, 0, 360, 255, cv::FILLED);
  cv::Mat1b channel;
  cv::morphologyEx(shape, channel, cv::MORPH_GRADIENT,
                   cv::getStructuringElement(cv::MORPH_CROSS, {3, 3}));
  LoopProblem problem{cv::Mat1w(shape.size(), 1000), cv::Mat1i(shape.size(), 0), {30, 25, 10, 10}};
  problem.error.setTo(0, channel);
  const LoopCut cut = CutLoop(problem);
  EXPECT_EQ(cut.cost, 0);
  EXPECT_EQ(cv::countNonZero((cut.inside != shape) & ~channel), 0);
}

TEST(LoopCutTest, GoesOutOfItsWayForAUnaryCostAndAlongAnOpenEdge) {
  LoopProblem problem{cv::Mat1w(21, 21, 10), cv::Mat1i(21, 21, 0), {8, 8, 5, 5}};
  EXPECT_EQ(CutLoop(problem).cost, 200);
  problem.unary_cost(2, 10) = 1000;
  EXPECT_EQ(CutLoop(problem).cost, 200 + 2 * 6 * 10);
  problem.open[0] = true;
  const LoopCut cut = CutLoop(problem);
  EXPECT_EQ(cut.cost, (2 * 13 + 5) * 10);
  EXPECT_EQ(CostOf(problem, cut.inside), cut.cost);
}

}  // namespace
}  // namespace texsynth
