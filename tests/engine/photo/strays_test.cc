#include "engine/photo/strays.h"

#include <gtest/gtest.h>

#include "tests/engine/photo/scenes.h"

namespace texsynth {
namespace {

const cv::Size kSize(480, 360);

double ShareOf(const cv::Mat1b& mask) { return cv::mean(mask)[0] / 255; }

// Expects `region` to be the one stray, but for a narrow margin.
void ExpectStray(const Features& picture, const cv::Mat1b& region, Stray::Tone tone) {
  const Strays strays = FindStrays(picture, AllOf(picture));
  ASSERT_EQ(strays.regions.size(), 1);
  EXPECT_EQ(strays.regions[0].tone, tone);
  EXPECT_EQ(cv::countNonZero(region & ~strays.mask), 0);
  EXPECT_LT(ShareOf(strays.mask & ~region), 0.08);
  EXPECT_TRUE(strays.leaves_one_surface);
}

TEST(Strays, AnObjectIsFoundWholeThoughAPartOfItLooksLikeTheSurface) {
  const Features gravel = Gravel(kSize, 6);
  Features picture = gravel.clone();
  cv::Mat1b region(kSize, 0);
  region(cv::Rect(150, 100, 130, 120)) = 255;
  picture.setTo(cv::Scalar(40, 90, 220, 255), region);
  const cv::Rect window(190, 140, 50, 40);
  gravel(window).copyTo(picture(window));
  ExpectStray(picture, region, Stray::Tone::kColoured);
}

TEST(Strays, AShadowOverAQuarterOfThePictureIsNotTakenForFalloff) {
  const auto is_shaded = [](int x, int y) { return x + y > 560; };
  cv::Mat1b region(kSize);
  for (int i = 0; i < kSize.area(); ++i)
    region(i) = is_shaded(i % kSize.width, i / kSize.width) ? 255 : 0;
  ExpectStray(Lit(Gravel(kSize, 4), [&](int x, int y) { return is_shaded(x, y) ? 0.45 : 1; }),
              region, Stray::Tone::kDark);
}

TEST(Strays, TheSkyAboveAWallIsFound) {
  Features picture = Bricks(400).colour;
  cv::Mat1b region(picture.size(), 0);
  region.rowRange(0, 40) = 255;
  picture.setTo(cv::Scalar(255, 245, 235, 255), region);
  ExpectStray(picture, region, Stray::Tone::kBright);
}

TEST(Strays, JointsFalloffAndAccentTilesBelongToTheSurface) {
  Features accented = Gravel(kSize, 4);
  for (const cv::Point at : {cv::Point(60, 50), {330, 90}, {180, 240}})
    accented(cv::Rect(at, cv::Size(60, 60))) = cv::Vec4b(200, 40, 30, 255);
  const Features vignetted = Lit(Gravel(kSize, 6), [](int x, int y) {
    return 1 - ((x - 240) * (x - 240) + (y - 180) * (y - 180)) / 1.6e5;
  });
  for (const Features& picture :
       {Bricks(400).colour, Flagstones(400).colour, Planks(false).colour, vignetted, accented}) {
    const Strays strays = FindStrays(picture, AllOf(picture));
    EXPECT_TRUE(strays.mask.empty());
    EXPECT_TRUE(strays.leaves_one_surface);
  }
}

TEST(Strays, ACollageIsNoOneSurface) {
  Features picture = Gravel(kSize, 6);
  Random random(2);
  for (int i = 0; i < 12; ++i) {
    Features part = picture(cv::Rect(i % 4 * 120, i / 4 * 120, 120, 120));
    cv::multiply(part,
                 cv::Scalar{random.Between(2, 14) / 10., random.Between(2, 14) / 10.,
                            random.Between(2, 14) / 10., 1},
                 part);
  }
  EXPECT_FALSE(FindStrays(picture, AllOf(picture)).leaves_one_surface);
}

TEST(Strays, TinyAndHiddenPicturesHaveNone) {
  for (const cv::Size size : {cv::Size(16, 16), {640, 16}, {16, 640}, {100, 100}}) {
    const Features picture = ColorNoise(size, 1);
    EXPECT_TRUE(FindStrays(picture, AllOf(picture)).mask.empty());
    EXPECT_TRUE(FindStrays(picture, cv::Mat1b(size, 0)).mask.empty());
  }
}

}  // namespace
}  // namespace texsynth
