#include "engine/photo/flecks.h"

#include <gtest/gtest.h>

#include "tests/engine/photo/scenes.h"
#include "tests/support/runners.h"

namespace texsynth {
namespace {

cv::Mat1b FlecksOf(const Features& picture) {
  return FindFlecks(picture, AllOf(picture), TestContext().runner());
}

// `count` soft, warm patches of sun on `surface`. Their middles are added to `centres`.
Features Dappled(const Features& surface, int count, std::vector<cv::Point>& centres) {
  cv::Mat1b sun(surface.size(), 0);
  for (int i = 0; i < count; ++i) {
    centres.emplace_back(50 + i % 4 * 97, 45 + i / 4 * 101 + i % 3 * 9);
    cv::ellipse(sun, centres.back(), {17, 9}, 40, 0, 360, 255, cv::FILLED);
  }
  cv::GaussianBlur(sun, sun, {9, 9}, 0);
  Features picture = surface.clone();
  for (int i = 0; i < sun.size().area(); ++i) {
    for (int c = 0; c < 3; ++c)
      picture(i)[c] =
          cv::saturate_cast<uint8_t>(picture(i)[c] * (0.7 + (0.6 - 0.1 * c) * sun(i) / 255));
  }
  return picture;
}

TEST(Flecks, DappledSunIsLeftOut) {
  std::vector<cv::Point> centres;
  const cv::Mat1b flecks = FlecksOf(Dappled(Bricks(400).colour, 16, centres));
  ASSERT_FALSE(flecks.empty());
  for (const cv::Point centre : centres) EXPECT_NE(flecks(centre), 0) << centre;
  EXPECT_LT(cv::mean(flecks)[0], 0.25 * 255);
}

TEST(Flecks, PaleStonesAndOnePatchAreNone) {
  std::vector<cv::Point> centres;
  for (const Features& picture :
       {Flagstones(400).colour, Gravel({400, 400}, 14), Dappled(Bricks(400).colour, 1, centres)}) {
    EXPECT_TRUE(FlecksOf(picture).empty());
  }
}

}  // namespace
}  // namespace texsynth
