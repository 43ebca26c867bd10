#include "engine/photo/rectification.h"

#include <gtest/gtest.h>

#include "engine/analysis/line_fans.h"
#include "engine/photo/rectangle.h"
#include "tests/engine/photo/scenes.h"
#include "tests/support/runners.h"

namespace texsynth {
namespace {

const cv::Size kSize(560, 420);

std::optional<cv::Matx33d> RectificationOf(const Features& picture) {
  return FindRectification(picture, AllOf(picture), kNormalFocalLength, TestContext().runner());
}

TEST(Rectification, RoughCoursesAreLevelledFromAnyTiltShortOfTheDiagonal) {
  const Features wall = RoughBricks(720);
  ASSERT_TRUE(FindLineFans(Seen(wall, kSize, 8), cv::Mat1b(kSize, 255)).empty());
  EXPECT_FALSE(RectificationOf(Seen(wall, kSize, 0)));
  for (const double degrees : {4, -8, 20, -31}) {
    const cv::Matx33d found =
        RectificationOf(Seen(wall, kSize, degrees)).value_or(cv::Matx33d::eye());
    EXPECT_NEAR(std::atan2(found(1, 0), found(0, 0)) * 180 / CV_PI, degrees, 0.4);
  }
}

TEST(Rectification, RoughCoursesGiveTheirVanishingPoint) {
  const Features picture = Seen(RoughBricks(900), kSize, 90, 0.5);
  EXPECT_NEAR(RectificationOf(picture).value_or(cv::Matx33d::eye())(2, 1), 0.5, 0.05);
}

TEST(Rectification, ADiagonalGridStaysDiagonal) {
  const Pavement grid =
      DrawPavement(720, [](cv::Point at) { return 1 + at.y / 60 * 64 + at.x / 60; });
  EXPECT_FALSE(RectificationOf(Seen(grid.colour, kSize, 45)));
}

TEST(Rectification, GravelThatGrowsFinerGivesTheHorizon) {
  const Features gravel = Gravel({1200, 1200}, 7);
  EXPECT_FALSE(RectificationOf(Seen(gravel, kSize, 0)));
  for (const double gradient : {0.9, -1.3}) {
    const cv::Matx33d found =
        RectificationOf(Seen(gravel, kSize, 0, gradient)).value_or(cv::Matx33d::eye());
    EXPECT_NEAR(found(2, 0), 0, 0.15);
    // Flat discs shrink faster than the mean of flat and round features that is assumed.
    EXPECT_NEAR(found(2, 1) / gradient, 1.1, 0.15);
  }
}

// A rectangle of 3 by 2 on the ground, turned by `yaw`, in a picture of 1600x1200.
Quad Photographed(double pitch_degrees, double yaw_degrees, double focal_length) {
  const double pitch = pitch_degrees * CV_PI / 180;
  const double yaw = yaw_degrees * CV_PI / 180;
  Quad quad = {{{-1.5, -1}, {1.5, -1}, {1.5, 1}, {-1.5, 1}}};
  for (cv::Vec2d& corner : quad) {
    const cv::Vec2d at =
        cv::Matx22d(std::cos(yaw), -std::sin(yaw), std::sin(yaw), std::cos(yaw)) * corner;
    const double depth = 6 * focal_length - at[1] * std::sin(pitch);
    corner = cv::Vec2d(800, 600) +
             cv::Vec2d(at[0], at[1] * std::cos(pitch)) * (1600 * focal_length / depth);
  }
  return quad;
}

TEST(Rectangle, HasItsTrueProportions) {
  const auto aspect = [](const Quad& quad, double assumed) {
    return ExtentOf(quad, {1600, 1200}, assumed).aspectRatio();
  };
  EXPECT_EQ(ExtentOf(Photographed(0, 0, 1), {1600, 1200}, 0.7), cv::Size(800, 533));
  EXPECT_NEAR(aspect(Photographed(50, 0, 0.7), 0.7), 1.5, 0.01);
  // Two vanishing points overrule a wrong lens.
  EXPECT_NEAR(aspect(Photographed(50, 25, 0.7), kNormalFocalLength), 1.5, 0.02);
}

}  // namespace
}  // namespace texsynth
