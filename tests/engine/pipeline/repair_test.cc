// Jobs that keep the sample's pixels: making it tile, filling holes, and extending it.
#include <gtest/gtest.h>

#include <opencv2/imgproc.hpp>

#include "tests/engine/pipeline/requests.h"
#include "tests/support/broken_stones.h"
#include "tests/support/pavements.h"

namespace texsynth {
namespace {

using testing::Contains;
using testing::HasSubstr;
using testing::IsEmpty;

using RepairTest = RequestTest;

cv::Mat1b Disc(cv::Size size, cv::Point centre, int radius) {
  cv::Mat1b disc(size, 0);
  cv::circle(disc, centre, radius, 255, cv::FILLED);
  return disc;
}

// A stone that is completed holds parts of two, so only its outline is judged.
double MisshapenShare(const cv::Mat1w& stones) { return BrokenShare(cv::min(stones, 1)); }

// Blobs of a few pixels, which go round both edges.
Features TilingNoise(int side) {
  Features blurred;
  cv::GaussianBlur(cv::repeat(ColorNoise({side, side}, 1), 3, 3), blurred, {}, 2);
  return blurred(cv::Rect(side, side, side, side)).clone();
}

// The step across the left and right edges, over the usual one.
double StepAtEdge(const cv::Mat& picture) {
  const int last = picture.cols - 1;
  return cv::norm(picture.col(0), picture.col(last), cv::NORM_L1) * last /
         cv::norm(picture.colRange(0, last), picture.colRange(1, last + 1), cv::NORM_L1);
}

TEST_F(RepairTest, MakeTileableKeepsTheMiddleAndWholeStones) {
  for (const Pavement& drawn : {Bricks(360), Ashlar(360), Flagstones(360), Flagstones(360, 16)}) {
    Request request = Paved(drawn);
    request.make_tileable = true;
    const std::vector<cv::Mat> maps = Pictures(request);
    const cv::Rect middle(60, 60, 240, 240);
    EXPECT_EQ(cv::norm(maps[0](middle), drawn.colour(middle)), 0);
    EXPECT_LT(MisshapenShare(cv::repeat(maps[1], 2, 2)), 0.04);
  }
}

TEST_F(RepairTest, APatternThatCannotCloseWarnsAndFittingCuresIt) {
  Request request =
      Paved(DrawPavement(297, [](cv::Point at) { return 1 + at.x / 66 + at.y / 66 * 16; }));
  request.make_tileable = true;
  EXPECT_THAT(Synthesize(request).value().warnings, Contains(HasSubstr("fit_period=true")));
  request.options = {{"fit_period", true}, {"equalize", true}};
  EXPECT_THAT(Synthesize(request).value().warnings, IsEmpty());
  const cv::Mat1w stones = Pictures(request)[1];
  EXPECT_EQ(stones.size(), cv::Size(297, 297));
  EXPECT_EQ(BrokenShare(cv::repeat(stones, 2, 2)), 0);
}

TEST_F(RepairTest, AFittedPictureHasNoStoneOfTwoParts) {
  for (const Pavement& drawn : {Bricks(360), Ashlar(360), Flagstones(360)}) {
    Request request = Paved(drawn);
    request.make_tileable = true;
    request.options["fit_period"] = true;
    EXPECT_EQ(Synthesize(request).value().report.broken_share, 0);
    EXPECT_LT(BrokenShare(cv::repeat(Pictures(request)[1], 2, 2)), 0.04);
  }
}

TEST_F(RepairTest, ACourseThatEndsOnAnEdgeThatTilesKeepsItsHeight) {
  const auto block_at = [](cv::Point at) {
    const int row = (at.y + 358) % 360 / 30;
    Random random = Random(2).Fork(row);
    int block = 1 + row * 64;
    for (int end = random.Between(1, 64); end <= at.x; end += random.Between(32, 64)) ++block;
    return block;
  };
  Request request = Paved(DrawPavement(360, block_at));
  request.make_tileable = true;
  EXPECT_THAT(Synthesize(request).value().warnings, IsEmpty());
  EXPECT_LT(cv::countNonZero(Pictures(request)[1].row(0)), 20);
}

TEST_F(RepairTest, ATextureThatTilesComesBackWithANotice) {
  const Features tile = TilingNoise(160);
  Request request = Keep(tile);
  request.make_tileable = true;
  EXPECT_THAT(Synthesize(request).value().warnings, Contains(HasSubstr("already tiles")));
  EXPECT_EQ(cv::norm(Picture(request), tile), 0);
}

TEST_F(RepairTest, EachSideOfAHoleContinuesItsOwnRegion) {
  Features sample = ColorNoise({300, 200}, 1, 40);
  sample.colRange(0, 110) += cv::Scalar(150, 150, 150, 0);
  const cv::Mat1b holes = Disc(sample.size(), {110, 100}, 40) | Disc(sample.size(), {0, 0}, 45);
  Request request = Keep(sample.clone().setTo(cv::Scalar(0, 0, 255, 255), holes));
  request.fill_mask = File(holes);
  for (request.seed = 0; request.seed < 3; ++request.seed) {
    const Features picture = Picture(request);
    for (const cv::Rect part : {cv::Rect(76, 85, 18, 30), {126, 85, 18, 30}, {0, 0, 28, 28}})
      EXPECT_NEAR(cv::mean(picture(part))[0], cv::mean(sample(part))[0], 8) << part;
  }
}

TEST_F(RepairTest, AHoleInAGradientLeavesNoTraceAtAnyDepth) {
  cv::Mat1f sky(256, 256);
  Random random(1);
  for (int i = 0; i < 256 * 256; ++i) {
    const int row = i / 256;
    const cv::Vec2d from_sun = cv::Vec2d(i % 256 - 110, row - 140) / 256;
    sky(i) = static_cast<float>(0.8 / (1 + 5 * from_sun.dot(from_sun)) + 0.01 * random.Unit());
  }
  const cv::Mat1b holes = Disc(sky.size(), {170, 90}, 24) | Disc(sky.size(), {255, 200}, 14);
  for (const auto& [depth, white] : {std::pair{CV_8U, 255.0}, {CV_16U, 65535.0}, {CV_32F, 1.0}}) {
    cv::Mat sample;
    sky.convertTo(sample, depth, white);
    Request request = Keep(sample.clone().setTo(0, holes));
    request.fill_mask = File(holes);
    for (request.seed = 0; request.seed < 3; ++request.seed) {
      const cv::Mat picture = Pictures(request)[0];
      EXPECT_EQ(cv::norm(picture, sample, cv::NORM_INF, ~holes), 0);
      EXPECT_LT(cv::norm(picture, sample, cv::NORM_INF), 0.035 * white) << depth;
    }
  }
}

TEST_F(RepairTest, AFillContinuesTheStonesOfEveryMap) {
  for (Pavement drawn : {Bricks(360), Ashlar(360), Flagstones(360), Flagstones(360, 16)}) {
    const cv::Mat1b hole = Disc(drawn.stones.size(), {170, 190}, 60);
    drawn.colour.setTo(cv::Scalar(255, 0, 255, 255), hole);
    drawn.stones.setTo(0, hole);
    Request request = Paved(drawn);
    request.fill_mask = File(hole);
    const cv::Mat1w stones = Pictures(request)[1];
    EXPECT_EQ(cv::norm(stones, drawn.stones, cv::NORM_INF, ~hole), 0);
    EXPECT_GT(cv::mean(stones != 0, hole)[0], 0.7 * cv::mean(stones != 0, ~hole)[0]);
    EXPECT_LT(MisshapenShare(stones), 0.03);
  }
}

TEST_F(RepairTest, AFillKeepsTwoPebblesApartAndOneThatItCrossesWhole) {
  // The hole crosses the large pebble in the first place, and parts two small ones in the second.
  const cv::Point crossed(180, 108);
  const cv::Point parted(180, 252);
  const cv::Point aside(17, 0);
  cv::Mat1b cells(364, 364, uint8_t{0});
  const auto draw = [&](cv::Point centre, int radius, int number) {
    cv::circle(cells, centre + cv::Point(2, 2), radius, number, cv::FILLED);
  };
  draw(crossed, 25, 1);
  draw(parted - aside, 14, 2);
  draw(parted + aside, 14, 2);
  std::vector<cv::Point> centres = {crossed, parted};
  Random random(1);
  for (int tries = 0; tries < 2000; ++tries) {
    const cv::Point centre{random.Below(360), random.Below(360)};
    if (std::ranges::any_of(centres, [&](cv::Point at) { return cv::norm(at - centre) < 64; }))
      continue;
    centres.push_back(centre);
    draw(centre, random.Between(20, 30), static_cast<int>(centres.size()));
  }
  Pavement drawn = DrawPavement(360, [&](cv::Point at) { return cells(at); });
  cv::Mat1b hole(drawn.stones.size(), uint8_t{0});
  hole(cv::Rect(crossed - cv::Point(7, 34), cv::Size(15, 69))) = 255;
  hole(cv::Rect(parted - cv::Point(15, 30), cv::Size(31, 61))) = 255;
  drawn.colour.setTo(cv::Scalar(255, 0, 255, 255), hole);
  Request request = Paved(drawn);
  request.fill_mask = File(hole);
  const cv::Mat1w stones = Pictures(request)[1];
  cv::Mat1i pieces;
  cv::connectedComponents(stones != 0, pieces, 4);
  EXPECT_EQ(pieces(crossed - aside), pieces(crossed + aside));
  EXPECT_NE(pieces(parted - aside), pieces(parted + aside));
  EXPECT_EQ(MisshapenShare(stones), 0);
}

TEST_F(RepairTest, FillGrowTakesTheFringeAndNoMore) {
  const Features sample = ColorNoise({120, 120}, 1, 60);
  Features erased = sample.clone();
  erased.setTo(cv::Scalar::all(255), Disc(sample.size(), {60, 60}, 21));
  Request request = Keep(erased);
  request.fill_grow = 2;
  EXPECT_TRUE(RefusedWith(Validate(request, {}), "add a fill"));
  request.fill_mask = File(Disc(sample.size(), {60, 60}, 20));
  const Features picture = Picture(request);
  EXPECT_LT(cv::norm(picture, sample, cv::NORM_INF), 100);
  EXPECT_EQ(cv::norm(picture, sample, cv::NORM_INF, ~Disc(sample.size(), {60, 60}, 23)), 0);
}

TEST_F(RepairTest, WithTilingHolesJoinAcrossTheBorderOrAWarningSaysWhyNot) {
  Features tile = TilingNoise(160);
  const cv::Mat1b holes = Disc(tile.size(), {0, 80}, 30) | Disc(tile.size(), {160, 80}, 30);
  Request request = Keep(tile);
  request.fill_mask = File(holes);
  request.tiling = Tiling::kBoth;
  EXPECT_THAT(Synthesize(request).value().warnings, IsEmpty());
  EXPECT_LT(StepAtEdge(Picture(request).rowRange(55, 105)), 1.5);

  request.samples = Keep(TilingNoise(200)(cv::Rect(0, 0, 160, 160))).samples;
  EXPECT_THAT(Synthesize(request).value().warnings, Contains(HasSubstr("--make-tileable")));
}

TEST_F(RepairTest, ExtendKeepsTheSampleInTheMiddleOfWholeStones) {
  for (const Pavement& drawn : {Bricks(288), Ashlar(288), Flagstones(288)}) {
    Request request = Paved(drawn);
    request.extend = true;
    request.width = 520;
    request.height = 480;
    const std::vector<cv::Mat> maps = Pictures(request);
    EXPECT_EQ(cv::norm(maps[0](cv::Rect(116, 96, 288, 288)), drawn.colour), 0);
    EXPECT_LT(MisshapenShare(cv::repeat(maps[1], 2, 2)), 0.05);
    request.height = 280;
    EXPECT_TRUE(RefusedWith(Validate(request, {}), "give a larger size"));
  }
}

TEST_F(RepairTest, ASampleMaskOfAFewPixelsIsRefusedByName) {
  Request request = Grow(ColorNoise({512, 512}, 1), 1024, 1024);
  request.samples[0].mask = File(Disc({512, 512}, {200, 200}, 2));
  EXPECT_TRUE(RefusedWith(Synthesize(request), "leave more of the sample unmasked"));
}

}  // namespace
}  // namespace texsynth
