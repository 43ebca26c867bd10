#include "engine/image/pyramid.h"

#include <opencv2/core.hpp>

#include "tests/support/noise.h"
#include "tests/support/runners.h"
#include "tests/support/status.h"

namespace texsynth {
namespace {

Features Ramp(cv::Size size, int per_x, int per_y) {
  Features ramp(size);
  for (int y = 0; y < size.height; ++y) {
    for (int x = 0; x < size.width; ++x) ramp(y, x) = cv::Vec4b(per_x * x, per_y * y, 7, 255);
  }
  return ramp;
}

TEST(Pyramid, CentresACoarsePixelOnTheEvenFineOne) {
  const Features fine = Ramp({31, 24}, 4, 6);
  ASSERT_OK_AND_ASSIGN(const auto pyramid, BuildPyramid(fine, {fine.size()}, 3, TestContext()));
  ASSERT_EQ(pyramid[1].size(), cv::Size(16, 12));
  ASSERT_EQ(pyramid[2].size(), cv::Size(8, 6));
  const cv::Rect inner(2, 2, 12, 8);
  EXPECT_EQ(cv::norm(pyramid[1](inner), Ramp({16, 12}, 8, 12)(inner)), 0);

  ASSERT_OK_AND_ASSIGN(const Features back, Expand(pyramid[1], {fine.size()}, 1, TestContext()));
  const cv::Rect middle(6, 6, 18, 11);
  EXPECT_EQ(cv::norm(back(middle), fine(middle)), 0);
}

TEST(Pyramid, TreatsATorusAsOneTileOfAPlane) {
  const Features tile = ColorNoise({8, 6}, 1);
  ASSERT_OK_AND_ASSIGN(const Features alone,
                       Expand(tile, {{16, 12}, true, true}, 1, TestContext()));
  ASSERT_OK_AND_ASSIGN(const Features plane,
                       Expand(cv::repeat(tile, 3, 3), {{48, 36}}, 1, TestContext()));
  EXPECT_EQ(cv::norm(alone, plane({16, 12, 16, 12})), 0);
}

TEST(Pyramid, LosesACoarseMaskPixelWithAnyOfItsFineOnes) {
  cv::Mat1b mask(5, 5, 255);
  mask(1, 3) = 0;
  const cv::Mat1b coarse = BuildMaskPyramid(mask, 2)[1];
  EXPECT_EQ(cv::countNonZero(coarse), 8);
  EXPECT_EQ(coarse(0, 1), 0);
}

TEST(Blur, SpreadsALineBySigma) {
  Features line(3, 41, cv::Vec4b());
  line.col(20) = cv::Vec4b::all(255);
  ASSERT_OK_AND_ASSIGN(const Features blurred, Blur(line, 3, TestContext()));
  double variance = 0;
  for (int x = 0; x < 41; ++x) variance += blurred(1, x)[0] / 255.0 * (x - 20) * (x - 20);
  EXPECT_NEAR(variance, 9, 0.5);
}

}  // namespace
}  // namespace texsynth
