#include "engine/analysis/stone_edges.h"

#include <gtest/gtest.h>

#include <opencv2/imgproc.hpp>

#include "tests/support/pavements.h"

namespace texsynth {
namespace {

// A grid of 50 pixels, whose last column of stones is a sliver at the right edge.
Pavement Tiles() {
  return DrawPavement(203, [](cv::Point at) { return 1 + at.x / 50 + at.y / 50 * 8; });
}

int Misses(const Cells& cells, const Pavement& drawn) {
  return cv::countNonZero(cells.stones != (drawn.stones != 0));
}

TEST(StoneEdgesTest, AMaskThatIsOffAndLacksSliversComesToMatchThePicture) {
  const Pavement drawn = Tiles();
  const cv::Mat1b usable(drawn.stones.size(), 255);
  Cells cells{.stones = cv::Mat1b(usable.size(), 0)};
  // Each stone lies two pixels too far to the left, and none reaches the last columns.
  const cv::Mat1b truth = drawn.stones != 0;
  truth.colRange(2, 196).copyTo(cells.stones.colRange(0, 194));
  const int before = Misses(cells, drawn);
  FitStonesToEdges(drawn.colour, usable, cells);
  EXPECT_LT(Misses(cells, drawn), before / 10);
  EXPECT_NE(cells.stones(25, 202), 0);
}

TEST(StoneEdgesTest, AStoneThatAHoleNearlyDividesStaysOne) {
  const Pavement drawn = Tiles();
  cv::Mat1b usable(drawn.stones.size(), 255);
  usable(cv::Rect(68, 55, 10, 45)) = 0;
  Cells cells{.stones = (drawn.stones != 0) & usable};
  FitStonesToEdges(drawn.colour, usable, cells);
  cv::Mat1i labels;
  cv::connectedComponents(cells.stones, labels, 4);
  EXPECT_EQ(labels(70, 58), labels(70, 88));
  EXPECT_NE(labels(70, 58), labels(70, 30));
}

TEST(StoneEdgesTest, StonesWhoseColourTellsNothingStayAsTheyAre) {
  const cv::Mat1b mask = Tiles().stones != 0;
  Cells cells{.stones = mask.clone()};
  FitStonesToEdges(ColorNoise(mask.size(), 1), cv::Mat1b(mask.size(), 255), cells);
  EXPECT_EQ(cv::countNonZero(cells.stones != mask), 0);
}

}  // namespace
}  // namespace texsynth
