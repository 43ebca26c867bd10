#include "engine/network/prediction.h"

#include <gtest/gtest.h>

#include <cmath>
#include <opencv2/imgproc.hpp>

#include "engine/codec/codec.h"
#include "engine/image/points.h"
#include "engine/network/estimate.h"
#include "engine/network/exponential.h"
#include "tests/support/files.h"
#include "tests/support/hills.h"
#include "tests/support/pavements.h"
#include "tests/support/runners.h"
#include "tests/support/simd_targets.h"

namespace texsynth {
namespace {

cv::Mat Read(const std::string& name) {
  Observer nobody;
  return Decode(ReadTestFile("tests/engine/network/" + name), 1024, nobody).value().pixels;
}

SurfacePicture PictureOf(const Features& color, bool tiles = false) {
  return {{color.size(), tiles, tiles}, color, cv::Mat1b(color.size(), 255)};
}

SurfaceEstimate EstimateOf(const SurfacePicture& picture) {
  return EstimateSurface(picture, TestContext()).value();
}

cv::Mat Rolled(const cv::Mat& image, cv::Point by) {
  return cv::repeat(image, 2, 2)({by, image.size()}).clone();
}

cv::Mat1f LogOdds(const cv::Mat1b& evidence) {
  cv::Mat1f odds(evidence.size());
  std::transform(evidence.begin(), evidence.end(), odds.begin(), [](uint8_t value) {
    const double probability = Prediction::Probability(value);
    return std::log(probability / (1 - probability));
  });
  return odds;
}

// scripts/train-network wrote prediction.png, with the same weights in floats.
TEST(PredictionTest, IntegersGiveWhatTrainingDid) {
  SurfacePicture picture = PictureOf(Read("picture.png"));
  cv::extractChannel(picture.color, picture.usable, 3);
  const Prediction prediction(picture, TestContext().runner());
  std::vector<cv::Mat> planes;
  cv::split(prediction.Slopes(), planes);
  planes.insert(planes.end(),
                {prediction.Shading(), LogOdds(prediction.Joints()), LogOdds(prediction.Cores()),
                 prediction.Roughness(), prediction.Sun()});
  cv::Mat1f stored;
  Read("prediction.png").convertTo(stored, CV_32F, 1.0 / 4096, -8);
  const int rows = picture.color.rows;
  ASSERT_EQ(stored.rows, rows * std::ssize(planes));
  for (int i = 0; i < std::ssize(planes); ++i) {
    const cv::Mat1f expected = stored.rowRange(i * rows, (i + 1) * rows);
    EXPECT_LT(cv::norm(planes[i], expected), 0.03 * cv::norm(expected)) << i;
  }
}

TEST(PredictionTest, ATilingPictureHasNoEdge) {
  const Features color = Flagstones(96).colour;
  const cv::Point by(32, 80);
  const Prediction plain(PictureOf(color, true), TestContext().runner());
  const Prediction rolled(PictureOf(Rolled(color, by), true), TestContext().runner());
  EXPECT_EQ(MostApart(Rolled(plain.Slopes(), by), rolled.Slopes()), 0);
  EXPECT_EQ(MostApart(Rolled(plain.Cores(), by), rolled.Cores()), 0);
  const Prediction cut(PictureOf(color), TestContext().runner());
  EXPECT_GT(MostApart(plain.Slopes(), cut.Slopes()), 0.1);
}

TEST(EstimateTest, UnusablePixelsHaveNoEffect) {
  SurfacePicture picture = PictureOf(Bricks(330).colour);
  const cv::Rect hole(101, 77, 61, 45);
  picture.usable(hole) = 0;
  SurfaceEstimate first = EstimateOf(picture);
  EXPECT_EQ(MostApart(picture.color, Bricks(330).colour), 0);
  picture.color(hole) = cv::Vec4b(255, 0, 255, 255);
  SurfaceEstimate second = EstimateOf(picture);
  for (size_t i = 0; i < first.planes().size(); ++i)
    EXPECT_EQ(MostApart(*first.planes()[i], *second.planes()[i]), 0) << i;
}

TEST(EstimateTest, IsTheSameOnAnyScheduleAndInstructionSet) {
  const SurfacePicture picture = PictureOf(Ashlar(75).colour, true);
  const cv::Mat1f expected = EstimateOf(picture).heights;
  ShuffledRunner runner(3);
  Observer nobody;
  ForEachSimdTarget([&] {
    EXPECT_EQ(MostApart(EstimateSurface(picture, {runner, nobody, 0})->heights, expected), 0);
  });
}

TEST(EstimateTest, JointsLieDeepAndInTheirPlace) {
  const Pavement wall = Flagstones(384);
  const cv::Mat1f heights = EstimateOf(PictureOf(wall.colour)).heights;
  const cv::Rect inner(8, 8, 368, 368);
  const auto depth = [&](cv::Point by) {
    const cv::Mat1b stones = wall.stones(inner + by) != 0;
    return cv::mean(heights(inner), stones)[0] - cv::mean(heights(inner), ~stones)[0];
  };
  EXPECT_GT(depth({}), 0.2);
  for (const cv::Point by : {cv::Point(1, 0), {-1, 0}, {0, 1}, {0, -1}})
    EXPECT_GT(depth({}), depth(by)) << by;
}

TEST(EstimateTest, TakesAnySize) {
  for (const cv::Size size : {cv::Size(1, 1), {2, 1}, {1, 37}, {17, 3}, {700, 41}}) {
    for (const bool tiles : {false, true}) {
      SurfaceEstimate estimate = EstimateOf(PictureOf(ColorNoise(size, 1), tiles));
      for (const cv::Mat1f* plane : estimate.planes()) {
        EXPECT_EQ(plane->size(), size);
        EXPECT_TRUE(cv::checkRange(*plane)) << size;
      }
    }
  }
}

TEST(EstimateTest, APlainColourIsFlat) {
  const Features grey(200, 200, cv::Vec4b(150, 140, 120, 255));
  const SurfaceEstimate estimate = EstimateOf(PictureOf(grey, true));
  cv::Mat1f slopes;
  cv::Sobel(estimate.heights, slopes, CV_32F, 1, 0, 1, 0.5);
  EXPECT_LT(cv::norm(slopes, cv::NORM_INF), 0.01);
  EXPECT_LT(cv::norm(estimate.shading, cv::NORM_INF), 0.002);
}

TEST(ExponentialTest, IsNearThatOfLibm) {
  for (int tenths = -40; tenths <= 40; ++tenths)
    EXPECT_NEAR(Exponential(tenths / 10.F) / std::exp(tenths / 10.0), 1, 1e-3);
}

}  // namespace
}  // namespace texsynth
