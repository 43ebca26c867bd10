#include "engine/analysis/pattern.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <opencv2/core.hpp>

#include "engine/analysis/guide_feature.h"
#include "engine/analysis/hairlines.h"
#include "engine/analysis/tiling.h"
#include "engine/methods/auto/period_fit.h"
#include "tests/support/noise.h"
#include "tests/support/runners.h"
#include "tests/support/walls.h"

namespace texsynth {
namespace {

Pattern PatternOf(const Features& image) {
  Canvas tiling{image.size()};
  return FindPattern(image, cv::Mat1b(image.size(), 255), tiling, TestContext().runner());
}

double FromWhole(double cycles) { return std::abs(cycles - std::round(cycles)); }

TEST(PatternTest, FindsTheCoursesAndTheBondOfAWall) {
  const Pattern pattern = PatternOf(BrickWall({200, 180}, {46, 19}));
  ASSERT_FALSE(pattern.lines.empty());
  EXPECT_NEAR(pattern.lines[0].normal[0], 0, 0.005);
  EXPECT_NEAR(pattern.lines[0].period, 19, 0.2);
  ASSERT_EQ(pattern.lattice.size(), 2);
  for (const cv::Vec2d& frequency : pattern.lattice) {
    EXPECT_LT(FromWhole(frequency.dot({46, 0})), 0.03);
    EXPECT_LT(FromWhole(frequency.dot({23, 19})), 0.03);
  }
}

TEST(PatternTest, StonesOfUnevenLengthGiveCoursesWithJointsAndNoLattice) {
  constexpr int kCourse = 40;
  Features floor = ColorNoise({480, 480}, 1, 40) + cv::Scalar(108, 108, 108, 0);
  Random random(1);
  for (int y = 0; y < floor.rows; y += kCourse) {
    floor.rowRange(y + 10, y + 13) = cv::Vec4b(40, 40, 40, 255);
    for (int x = y / kCourse % 2 * 20 + 13; x < floor.cols; x += kCourse) {
      const cv::Rect joint(x + random.Between(-13, 13), y + 10, 2, kCourse);
      floor(joint & cv::Rect({}, floor.size())) = cv::Vec4b(60, 60, 60, 255);
    }
  }
  const Pattern pattern = PatternOf(floor);
  EXPECT_TRUE(pattern.lattice.empty());
  ASSERT_EQ(pattern.lines.size(), 1);
  EXPECT_NEAR(pattern.lines[0].period, kCourse, 0.2);
  const cv::Vec2d joint = pattern.lines[0].joint.value_or(cv::Vec2d());
  EXPECT_LE(std::abs(std::remainder(joint[1] - 11, kCourse)), 1);
}

TEST(DirectionTest, BandsAreAnisotropicAndTheirDirectionBecomesAFeature) {
  const cv::Mat1b usable(256, 256, 255);
  EXPECT_LT(MeasureGrain(ColorNoise(usable.size(), 1), usable).anisotropy, 0.2);
  // The bands of the right half rise, and those of the left half fall.
  Features bands(usable.size());
  for (int y = 0; y < bands.rows; ++y) {
    for (int x = 0; x < bands.cols; ++x) {
      const auto shade = static_cast<uint8_t>(128 + 40 * std::sin((y + std::abs(x - 128)) / 3.0));
      bands(y, x) = {shade, shade, shade, 255};
    }
  }
  EXPECT_GT(MeasureGrain(bands, usable).anisotropy, 0.9);
  const Sample sample{.features = bands, .usable = usable};
  const Features turned = WithDirection(sample, 90, TestContext()).value().features;
  const cv::Scalar apart = cv::mean(turned.colRange(0, 112)) - cv::mean(turned.colRange(144, 256));
  EXPECT_LT(std::abs(apart[0]), 2);
  EXPECT_GT(std::abs(apart[3]), 60);
}

TEST(PatternTest, PlanksOfUnevenWidthHaveNoEvenJoints) {
  Features planks = ColorNoise({256, 256}, 1, 6) + cv::Scalar(120, 120, 120, 0);
  for (int y = 8; y < planks.rows; y += 50) planks.row(y) -= cv::Scalar(8, 8, 8, 0);
  const cv::Mat1b usable(planks.size(), 255);
  EXPECT_TRUE(FindHairlines(planks, usable));
  for (const int y : {3, 54, 116, 150, 216}) planks.row(y) -= cv::Scalar(80, 80, 80, 0);
  EXPECT_FALSE(FindHairlines(planks, usable));
  EXPECT_THAT(FindLongJoints(planks, usable, 1),
              testing::Pointwise(testing::DoubleNear(0.5), {3.0, 54.0, 116.0, 150.0, 216.0}));
}

TEST(PatternTest, FindsNoJointsInAGradient) {
  Features sky = ColorNoise({300, 300}, 1, 3);
  for (int y = 0; y < sky.rows; ++y) sky.row(y) += cv::Scalar(0.7 * y, 0.7 * y, 0.7 * y, 0);
  EXPECT_FALSE(FindHairlines(sky, cv::Mat1b(sky.size(), 255)));
}

TEST(PatternTest, FindsNothingInNoise) {
  for (int seed = 0; seed < 4; ++seed) {
    const Pattern pattern = PatternOf(ColorNoise({128, 128}, seed));
    EXPECT_TRUE(pattern.lines.empty() && pattern.lattice.empty()) << seed;
  }
}

TEST(PatternTest, TellsASampleThatTilesFromACropOfIt) {
  Features smooth = ColorNoise({200, 200}, 1);
  for (int pass = 0; pass < 3; ++pass) {
    const Features around = cv::repeat(smooth, 2, 2);
    cv::addWeighted(around(cv::Rect(0, 0, 200, 200)), 0.5, around(cv::Rect(1, 0, 200, 200)), 0.5, 0,
                    smooth);
    smooth = smooth.t();
    smooth = pass == 2 ? Features(smooth.t()) : smooth;
  }
  EXPECT_TRUE(FindTiling(smooth).wrap_x && FindTiling(smooth).wrap_y);
  const Canvas crop = FindTiling(smooth(cv::Rect(0, 0, 170, 200)));
  EXPECT_TRUE(!crop.wrap_x && crop.wrap_y);
}

TEST(PeriodFitTest, StretchesToTheNearestWholeNumberOfCourses) {
  const Pattern courses{.lines = {{{0, 1}, 48, 1}}};
  const PeriodFit fit = FitPeriods(courses, {{256, 256}}, {{512, 512}, true, true}, true);
  EXPECT_NEAR(fit.warp(1, 1), 512.0 / 11 / 48, 1e-9);
  EXPECT_NEAR(fit.warp(0, 0), 1, 1e-9);
  ASSERT_EQ(fit.frequencies.size(), 1);
  EXPECT_NEAR(fit.frequencies[0].on_canvas[1] * 512, 11, 1e-9);
}

TEST(PeriodFitTest, LeavesWhatFitsOrNeedNotOrCannot) {
  const Pattern courses{.lines = {{{0, 1}, 48, 1}}};
  for (const Canvas canvas :
       {Canvas{{512, 480}, true, true}, {{512, 512}, true, false}, {{512, 70}, true, true}}) {
    EXPECT_LT(cv::norm(FitPeriods(courses, {{256, 256}}, canvas, true).warp - cv::Matx22d::eye()),
              1e-9);
  }
}

TEST(PeriodFitTest, StraightensTiltedLinesSoThatTheyMeetThemselves) {
  const cv::Vec2d normal = cv::normalize(cv::Vec2d(0.03, 1));
  const PeriodFit fit =
      FitPeriods({.lines = {{normal, 0, 1}}}, {{256, 256}}, {{512, 512}, true, true}, true);
  EXPECT_NEAR((fit.warp * cv::Vec2d(1, -0.03))[1], 0, 1e-9);
}

}  // namespace
}  // namespace texsynth
