// Periods that edges alone, or a small copy of the sample, would misread.
#include <gtest/gtest.h>

#include <cmath>
#include <opencv2/core.hpp>

#include "engine/analysis/analysis.h"
#include "engine/analysis/pattern.h"
#include "engine/image/points.h"
#include "tests/support/noise.h"
#include "tests/support/runners.h"

namespace texsynth {
namespace {

Pattern PatternOf(const Features& image, bool tiles = false) {
  Canvas tiling{image.size(), tiles, tiles};
  Pattern pattern =
      FindPattern(image, cv::Mat1b(image.size(), 255), tiling, TestContext().runner());
  EXPECT_EQ(tiling.wrap_x && tiling.wrap_y, tiles);
  return pattern;
}

// Tiles of `pitch`, in the colours that `shade` gives them, with dark joints.
template <typename Shade>
Features Mosaic(int side, double pitch, const Shade& shade) {
  Features mosaic = ColorNoise({side, side}, 1, 6);
  const auto in_joint = [&](int at) { return std::fmod(at, pitch) < pitch / 6; };
  ForPoints({{}, mosaic.size()}, [&](cv::Point at) {
    const int grey = in_joint(at.x) || in_joint(at.y)
                         ? 25
                         : shade(static_cast<int>(at.x / pitch), static_cast<int>(at.y / pitch));
    mosaic(at) += cv::Vec4b(grey, grey, grey, 0);
  });
  return mosaic;
}

int RandomShade(int x, int y) { return Random(x).Fork(y).Between(110, 240); }

// How many periods of the lattice `shift` is off from a lattice vector.
double Slip(const Pattern& pattern, const cv::Vec2d& shift) {
  double slip = 0;
  for (const cv::Vec2d& frequency : pattern.lattice)
    slip = std::max(slip, std::abs(std::remainder(frequency.dot(shift), 1)));
  return slip;
}

double CellArea(const Pattern& pattern) {
  const std::vector<cv::Vec2d>& f = pattern.lattice;
  return 1 / std::abs(f[0][0] * f[1][1] - f[0][1] * f[1][0]);
}

TEST(PeriodsTest, ABasketweaveRepeatsWithEverySecondSquare) {
  constexpr int kSquare = 56;
  // The joints within a square are fainter than those around it.
  Features weave = Mosaic(450, kSquare, RandomShade);
  ForPoints({{}, weave.size()}, [&](cv::Point at) {
    const bool is_upright = (at.x / kSquare + at.y / kSquare) % 2 == 0;
    if (std::abs((is_upright ? at.x : at.y) % kSquare - 32) < 2)
      weave(at) -= cv::Vec4b(70, 70, 70, 0);
  });
  const Pattern pattern = PatternOf(weave);
  ASSERT_EQ(pattern.lattice.size(), 2);
  EXPECT_NEAR(CellArea(pattern) / (kSquare * kSquare), 2, 0.05);
  EXPECT_LT(Slip(pattern, {kSquare, kSquare}), 0.05);
  EXPECT_NEAR(CellArea(PatternOf(Mosaic(450, kSquare, RandomShade))) / (kSquare * kSquare), 1,
              0.05);
}

TEST(PeriodsTest, ColumnsThatDifferDoNotWidenThePeriodToTheWholeSample) {
  constexpr int kPitch = 40;
  Features path = Mosaic(480, kPitch, RandomShade).colRange(0, 4 * kPitch).clone();
  for (const int x : {20, 136, 148}) path.colRange(x, x + 4) += cv::Scalar(90, 90, 90, 0);
  const Pattern pattern = PatternOf(path);
  ASSERT_EQ(pattern.lattice.size(), 2);
  EXPECT_LT(Slip(pattern, {2 * kPitch, 0}), 0.1);
}

TEST(PeriodsTest, AMosaicOfManyTilesStaysInPhaseFromSideToSide) {
  for (const auto& [side, pitch] : {std::pair{512, 8.0}, {700, 7.4}, {1100, 16.0}, {1500, 11.3}}) {
    const Pattern pattern = PatternOf(Mosaic(side, pitch, RandomShade));
    ASSERT_EQ(pattern.lattice.size(), 2) << side;
    EXPECT_NEAR(CellArea(pattern) / (pitch * pitch), 1, 0.01) << side;
    const double across = std::floor(side / pitch) * pitch;
    EXPECT_LT(std::max(Slip(pattern, {across, 0}), Slip(pattern, {0, across})), 0.1) << side;
  }
}

TEST(PeriodsTest, AFineMosaicThatTilesStillDoes) {
  const Pattern pattern = PatternOf(Mosaic(720, 9, RandomShade), /*tiles=*/true);
  ASSERT_EQ(pattern.lattice.size(), 2);
  EXPECT_LT(Slip(pattern, {720, 0}), 1e-9);
}

TEST(PeriodsTest, TheTilesOfAFineMosaicAreFoundAsCells) {
  const Features mosaic = Mosaic(840, 12, RandomShade);
  const Analysis analysis =
      AnalyzeSample({}, {}, mosaic, cv::Mat1b(mosaic.size(), 255), {}, TestContext()).value();
  EXPECT_EQ(analysis.lattice_cells.kind, Cells::Kind::kLattice);
  // The last of the 70 tiles each way touches the edge, and so does not count as whole.
  EXPECT_NEAR(analysis.lattice_cells.count, 69 * 69, 50);
}

TEST(PeriodsTest, AFineChessboardRepeatsWithItsColours) {
  const Pattern pattern =
      PatternOf(Mosaic(900, 12, [](int x, int y) { return (x + y) % 2 == 0 ? 120 : 230; }));
  ASSERT_EQ(pattern.lattice.size(), 2);
  EXPECT_GT(Slip(pattern, {12, 0}), 0.4);
  EXPECT_LT(Slip(pattern, {24, 0}), 0.01);
}

TEST(PeriodsTest, PlanksOfRandomTonesRepeatWithTheirJoints) {
  for (int seed = 0; seed < 24; ++seed) {
    Features planks = ColorNoise({256, 256}, seed, 4);
    for (int y = 0; y < planks.rows; ++y) {
      const int tone = Random(seed).Fork(y / 29).Between(seed % 2 == 0 ? 90 : 170, 220);
      planks.row(y) += cv::Scalar::all(y % 29 < 3 ? 30 : tone);
    }
    const Pattern pattern = PatternOf(planks);
    ASSERT_FALSE(pattern.lines.empty()) << seed;
    EXPECT_NEAR(pattern.lines[0].period, 29, 0.3) << seed;
  }
}

TEST(PeriodsTest, StripesRepeatWhenAllTheirColoursHave) {
  const cv::Vec4b colours[] = {{30, 30, 40, 0}, {230, 200, 40, 0}, {220, 40, 40, 0}};
  Random random(1);
  for (int trial = 0; trial < 16; ++trial) {
    const double angle = trial == 0 ? 0 : random.Unit() * CV_PI;
    const double period = 24 + 70 * random.Unit();
    const int count = 2 + trial % 2;
    const cv::Vec2d normal(std::cos(angle), std::sin(angle));
    Features stripes = ColorNoise({320, 320}, trial, trial % 4 < 2 ? 6 : 24);
    ForPoints({{}, stripes.size()}, [&](cv::Point at) {
      stripes(at) +=
          colours[Wrap(cvFloor(normal.dot(cv::Vec2d(at.x, at.y)) / period * count), count)];
    });
    const Pattern pattern = PatternOf(stripes);
    EXPECT_TRUE(pattern.lattice.empty()) << trial;
    ASSERT_EQ(pattern.lines.size(), 1) << trial;
    EXPECT_NEAR(pattern.lines[0].period / period, 1, 0.01) << trial;
  }
}

}  // namespace
}  // namespace texsynth
