#include <gtest/gtest.h>

#include <cmath>
#include <opencv2/core.hpp>

#include "engine/image/angles.h"
#include "engine/image/distances.h"
#include "engine/image/points.h"

namespace texsynth {
namespace {

TEST(AnglesTest, ARotationTurnsAnticlockwiseAndItsAngleComesBack) {
  for (int step = -200; step <= 200; ++step) {
    const double degrees = 3.7 * step;
    const cv::Vec2d turned = Rotation(degrees) * cv::Vec2d(1, 0);
    EXPECT_NEAR(turned[0], std::cos(degrees * CV_PI / 180), 1e-12);
    EXPECT_NEAR(turned[1], -std::sin(degrees * CV_PI / 180), 1e-12);
    EXPECT_NEAR(DegreesOf(turned * 5), std::remainder(degrees, 360), 1e-6);
  }
  EXPECT_EQ(DegreesOf({0, 0}), 0);
}

TEST(AnglesTest, QuarterTurnsAreExact) {
  EXPECT_EQ(Rotation(90), cv::Matx22d(0, 1, -1, 0));
  EXPECT_EQ(Rotation(-180), cv::Matx22d(-1, 0, 0, -1));
  EXPECT_EQ(Rotation(270), Rotation(-90));
  EXPECT_EQ(Rotation(360), cv::Matx22d::eye());
}

TEST(AnglesTest, AStretchCountsAsMuchAsASqueezeAndATurnNotAtAll) {
  EXPECT_NEAR(LargestStretch(Rotation(33)), 1, 1e-12);
  EXPECT_NEAR(LargestStretch(Rotation(33) * cv::Matx22d(1.5, 0, 0, 0.9) * Rotation(8)), 1.5, 1e-12);
  EXPECT_NEAR(LargestStretch({1.1, 0, 0, 0.5}), 2, 1e-12);
  EXPECT_EQ(LargestStretch({-1, 0, 0, 1}), INFINITY);
}

TEST(DistancesTest, ReachAcrossTheEdgesThatWrapAndNoOthers) {
  const Canvas canvas{{40, 30}, /*wrap_x=*/true, /*wrap_y=*/false};
  cv::Mat1b dot(canvas.size, 0);
  dot(1, 2) = 255;
  const cv::Mat1f distances = DistanceTo(dot, canvas, 12);
  const cv::Mat1b disc = Dilated(dot, canvas, 10);
  ForPoints({{}, canvas.size}, [&](cv::Point at) {
    const double exact = std::hypot(std::remainder(at.x - 2, 40), at.y - 1);
    if (exact <= 12) {
      EXPECT_NEAR(distances(at), exact, 0.05 * exact) << at;
    }
    if (std::abs(exact - 10) > 1) {
      EXPECT_EQ(disc(at) != 0, exact < 10) << at;
    }
  });
  EXPECT_EQ(cv::countNonZero(dot), 1);
}

}  // namespace
}  // namespace texsynth
