#include "engine/photo/misfits.h"

#include <gtest/gtest.h>

#include "tests/engine/photo/scenes.h"
#include "tests/support/runners.h"

namespace texsynth {
namespace {

// Square tiles, which give way to gravel of the same tones within `gravel`.
cv::Mat1b MisfitsAround(const cv::Rect& gravel) {
  Features picture =
      DrawPavement(480, [](cv::Point at) { return 1 + at.y / 48 * 64 + at.x / 48; }).colour;
  if (!gravel.empty()) Gravel(gravel.size(), 6).copyTo(picture(gravel));
  return FindMisfits(picture, AllOf(picture), TestContext().runner());
}

TEST(Misfits, AreWhereAPavingEnds) {
  const cv::Mat1b misfits = MisfitsAround({380, 0, 100, 480});
  ASSERT_FALSE(misfits.empty());
  EXPECT_GT(cv::mean(misfits.colRange(380, 480))[0], 0.9 * 255);
  EXPECT_EQ(cv::countNonZero(misfits.colRange(0, 330)), 0);
}

TEST(Misfits, AreNeitherInAWholePavingNorInADamagedOne) {
  EXPECT_TRUE(MisfitsAround({}).empty());
  EXPECT_TRUE(MisfitsAround({190, 190, 100, 100}).empty());
}

}  // namespace
}  // namespace texsynth
