// What the edges of a picture are: a frame, a joint, a cut, or a faint seam.
#include <gtest/gtest.h>

#include <opencv2/imgproc.hpp>

#include "engine/analysis/frame.h"
#include "engine/analysis/tiling.h"
#include "engine/image/points.h"
#include "tests/support/walls.h"

namespace texsynth {
namespace {

Features Grain(cv::Size size) { return ColorNoise(size, 1, 80) + cv::Scalar(80, 90, 60, 0); }

cv::Mat Framed(const cv::Mat& picture, cv::Vec4i sides, const cv::Scalar& colour) {
  cv::Mat framed;
  cv::copyMakeBorder(picture, framed, sides[1], sides[3], sides[0], sides[2], cv::BORDER_CONSTANT,
                     colour);
  return framed;
}

TEST(FrameTest, IsFoundAtAnyWidthInAnyColourOnAnySides) {
  const cv::Size size(160, 120);
  for (const cv::Scalar& colour : {cv::Scalar::all(255), {0, 0, 0, 255}, {200, 0, 90, 255}, {}}) {
    for (int sides = 1; sides < 16; ++sides) {
      const int width = std::array{1, 2, 9, 70}[sides % 4];
      cv::Vec4i widths;
      for (int i = 0; i < 4; ++i) widths[i] = (sides >> i & 1) * (width + i);
      EXPECT_EQ(FindInsideOfFrame(Framed(Grain(size), widths, colour)),
                cv::Rect({widths[0], widths[1]}, size))
          << colour << widths;
    }
  }
}

TEST(FrameTest, MayHaveSeveralColoursAndAnyDepth) {
  const cv::Mat lined = Framed(Grain({100, 100}), cv::Vec4i::all(2), {0, 0, 0, 255});
  cv::Mat deep;
  Framed(lined, cv::Vec4i::all(10), cv::Scalar::all(255)).convertTo(deep, CV_16U, 257);
  EXPECT_EQ(FindInsideOfFrame(deep), cv::Rect(12, 12, 100, 100));
}

TEST(FrameTest, AJointAlongTheEdgeIsNone) {
  Features tiles = Grain({200, 200});
  const cv::Scalar grout(20, 20, 20, 255);
  ForPoints({{}, tiles.size()}, [&](cv::Point at) {
    if ((at.x + 1) % 100 < 3 || (at.y + 1) % 50 < 3) tiles(at) = grout;
  });
  EXPECT_EQ(FindInsideOfFrame(tiles).size(), tiles.size());
  EXPECT_EQ(FindInsideOfFrame(BrickWall({230, 190}, {46, 19})).size(), cv::Size(230, 190));
  // A band that is far wider than the joints is a frame, even in their colour.
  EXPECT_EQ(FindInsideOfFrame(Framed(tiles, {20, 0, 0, 0}, grout)).x, 22);
}

TEST(FrameTest, StripesAGradientAndSpotsOnAPlainGroundHaveNone) {
  Features flag(120, 120);
  Features gradient(120, 120);
  Features spots(120, 120, cv::Vec4b::all(255));
  for (int y = 0; y < 120; ++y) {
    flag.row(y) = cv::Vec4b(y / 20 * 50, 255 - y / 20 * 40, 0, 255);
    gradient.row(y) = cv::Vec4b(2 * y, 2 * y, 2 * y, 255);
    if (y % 40 == 20) cv::circle(spots, {140 - y, y}, 12, {0, 0, 0, 255}, cv::FILLED);
  }
  for (const Features& picture : {flag, gradient, spots})
    EXPECT_EQ(FindInsideOfFrame(picture).size(), picture.size());
}

TEST(FrameTest, ThePlainGroundBesideANarrowStripeIsNone) {
  const cv::Scalar asphalt(40, 40, 40, 255);
  Features road = Framed(Grain({24, 300}), {180, 0, 96, 0}, asphalt);
  // Worn too much to count as flat stripes, and too little to count as a picture.
  for (int y = 0; y < road.rows; y += 5) road.row(y) += cv::Scalar(6, 6, 6, 0);
  EXPECT_EQ(FindInsideOfFrame(road).size(), road.size());
  EXPECT_EQ(FindInsideOfFrame(road.t()).size(), road.size());
  // A panorama in a square is letterboxed.
  EXPECT_EQ(FindInsideOfFrame(Framed(Grain({300, 70}), {0, 115, 0, 115}, asphalt)).height, 70);
}

// Bricks of 48x20 that are all of one colour.
Features PlainWall(cv::Size size, int grain) {
  Features wall = ColorNoise(size, 2, grain);
  ForPoints({{}, size}, [&](cv::Point at) {
    const cv::Point shifted = at + cv::Point(11, 9);
    const bool joint = shifted.y % 20 < 3 || (shifted.x + shifted.y / 20 * 24) % 48 < 3;
    wall(at) += joint ? cv::Vec4b(190, 190, 190, 0) : cv::Vec4b(160, 70, 50, 0);
  });
  return wall;
}

TEST(TilingTest, EdgesThatCutPlainBricksDoNotTile) {
  for (const int grain : {1, 8}) {
    const Canvas whole = FindTiling(PlainWall({288, 240}, grain));
    EXPECT_TRUE(whole.wrap_x && whole.wrap_y) << grain;
    for (const int cut : {5, 9, 40}) {
      const Features wall = PlainWall({288 - cut, 240}, grain);
      EXPECT_FALSE(FindTiling(wall).wrap_x) << grain << " " << cut;
      EXPECT_EQ(JudgeWrapping(wall)[0], Wrapping::kBroken) << grain << " " << cut;
      EXPECT_EQ(JudgeWrappingOfPixels(wall), JudgeWrapping(wall)) << grain << " " << cut;
      EXPECT_EQ(MeasureFaintSeams(wall, {}).width, 0) << grain << " " << cut;
    }
    EXPECT_FALSE(FindTiling(PlainWall({288, 235}, grain)).wrap_y) << grain;
  }
}

TEST(TilingTest, AnEdgeThatIsNotUsableDoesNotTile) {
  const Features wall = PlainWall({288, 240}, 8);
  cv::Mat1b usable(wall.size(), 255);
  usable.col(0) = 0;
  EXPECT_FALSE(FindTiling(wall, usable).wrap_x);
  EXPECT_TRUE(FindTiling(wall, usable).wrap_y);
}

}  // namespace
}  // namespace texsynth
