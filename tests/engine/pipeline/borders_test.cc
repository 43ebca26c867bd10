// Jobs on pictures with a frame or a faint seam, and with masks that are not drawn in white.
#include <gtest/gtest.h>

#include <opencv2/imgproc.hpp>

#include "tests/engine/pipeline/requests.h"
#include "tests/support/noise.h"

namespace texsynth {
namespace {

using testing::Contains;
using testing::HasSubstr;
using testing::IsEmpty;

using BordersTest = RequestTest;

// Blobs of a few pixels that tile, in colours far from white.
Features Blobs(int side) {
  Features blurred;
  cv::GaussianBlur(cv::repeat(ColorNoise({side, side}, 1), 3, 3), blurred, {}, 1.5);
  return blurred(cv::Rect(side, side, side, side)).clone();
}

int CountWhite(const cv::Mat& picture) {
  cv::Mat1b white;
  cv::inRange(picture, cv::Scalar::all(235), cv::Scalar::all(255), white);
  return cv::countNonZero(white);
}

Features Framed(int width) {
  Features framed(200, 200, cv::Vec4b::all(255));
  const cv::Rect inside(width, width, 200 - 2 * width, 200 - 2 * width);
  Blobs(200)(inside).copyTo(framed(inside));
  return framed;
}

TEST_F(BordersTest, AFrameIsNeitherCopiedNorKept) {
  for (const int width : {1, 40}) {
    Request grow = Grow(Framed(width), 300, 300);
    Request quilt = grow;
    quilt.method = "quilt";
    Request extend = grow;
    extend.extend = true;
    Request tileable = Keep(Framed(width));
    tileable.make_tileable = true;
    for (const Request& request : {grow, quilt, extend, tileable}) {
      EXPECT_EQ(CountWhite(Picture(request)), 0) << width;
      EXPECT_THAT(Synthesize(request).value().warnings,
                  Contains(HasSubstr(absl::StrCat("a frame (left ", width))));
    }
    EXPECT_FALSE(Synthesize(grow).value().report.samples[0].tiles_x);
  }
}

TEST_F(BordersTest, AFillKeepsTheFrameButDoesNotCopyIt) {
  Request request = Keep(Framed(4));
  cv::Mat1b hole(200, 200, uint8_t{0});
  hole(cv::Rect(60, 60, 70, 70)) = 255;
  request.fill_mask = File(hole);
  EXPECT_EQ(CountWhite(Picture(request)), CountWhite(Framed(4)));
}

TEST_F(BordersTest, ASampleMaskSaysThatAFrameBelongs) {
  Request request = Keep(Framed(4));
  request.make_tileable = true;
  request.samples[0].mask = File(cv::Mat1b(200, 200, 255));
  EXPECT_EQ(cv::norm(Picture(request), Framed(4)), 0);
}

TEST_F(BordersTest, AFaintSeamIsBlendedOverAFewPixels) {
  Features enlarged;
  cv::resize(Blobs(80), enlarged, {320, 320}, 0, 0, cv::INTER_CUBIC);
  const auto step = [](const cv::Mat& picture) {
    const auto between = [&](int a, int b) { return cv::norm(picture.col(a), picture.col(b)); };
    return between(0, picture.cols - 1) / between(20, 21);
  };
  ASSERT_GT(step(enlarged), 2);
  Request request = Keep(enlarged);
  request.make_tileable = true;
  const Features made = Picture(request);
  EXPECT_LT(std::max(step(made), step(made.t())), 1.2);
  const cv::Rect inside(10, 10, 300, 300);
  EXPECT_EQ(cv::norm(made(inside), enlarged(inside)), 0);
  EXPECT_THAT(Synthesize(request).value().warnings, IsEmpty());
}

TEST_F(BordersTest, ADarkHairlineAroundATileGetsASmallRepair) {
  const Features tile = Blobs(200);
  Features lined = tile - cv::Scalar(30, 30, 30, 0);
  const cv::Rect intact(1, 1, 198, 198);
  tile(intact).copyTo(lined(intact));
  Request request = Keep(lined);
  request.make_tileable = true;
  const Features made = Picture(request);
  EXPECT_NEAR(cv::mean(made.col(0))[0], cv::mean(tile.col(0))[0], 3);
  EXPECT_NEAR(cv::mean(made.row(199))[0], cv::mean(tile.row(199))[0], 3);
  const cv::Rect inside(8, 8, 184, 184);
  EXPECT_EQ(cv::norm(made(inside), tile(inside)), 0);
}

TEST_F(BordersTest, ACropGetsMoreThanABlend) {
  const Features crop = Blobs(260)(cv::Rect(0, 0, 200, 200));
  Request request = Keep(crop);
  request.make_tileable = true;
  const cv::Rect inside(7, 7, 186, 186);
  EXPECT_GT(cv::norm(Picture(request)(inside), crop(inside)), 0);
}

TEST_F(BordersTest, MasksInRedOnAClearLayerAreFollowed) {
  Features stained = Blobs(128);
  const cv::Rect stain(40, 50, 30, 20);
  stained(stain) = cv::Vec4b::all(255);
  Features layer(stained.size(), cv::Vec4b());
  layer(stain) = cv::Vec4b(255, 0, 0, 255);
  Request fill = Keep(stained);
  fill.fill_mask = File(layer, "hole.png");
  EXPECT_EQ(CountWhite(Picture(fill)), 0);
  EXPECT_THAT(Synthesize(fill).value().warnings, Contains(HasSubstr("hole.png")));
  Request grow = Grow(stained, 64, 64);
  grow.samples[0].mask = File(layer);
  EXPECT_EQ(CountWhite(Picture(grow)), 64 * 64);
}

}  // namespace
}  // namespace texsynth
