#include "engine/render/mipmaps.h"

#include <opencv2/core.hpp>
#include <opencv2/imgproc.hpp>

#include "tests/support/files.h"
#include "tests/support/noise.h"
#include "tests/support/runners.h"
#include "tests/support/status.h"

namespace texsynth {
namespace {

std::vector<cv::Mat> Levels(const cv::Mat& pixels, Role role) {
  const bool is_srgb = role == Role::kBaseColor && pixels.depth() != CV_32F;
  return MakeMipmaps({.role = role, .image = {pixels}}, is_srgb, TestContext()).value();
}

double Coverage(const cv::Mat& pixels) {
  cv::Mat opacity;
  cv::extractChannel(pixels, opacity, pixels.channels() - 1);
  return 1.0 * cv::countNonZero(opacity >= 128) / opacity.total();
}

TEST(Mipmaps, OddSidesKeepTheMeanDownToOnePixel) {
  cv::Mat1f pixels(5, 43);
  cv::RNG(1).fill(pixels, cv::RNG::UNIFORM, -3, 9);
  std::vector<cv::Size> sizes;
  for (const cv::Mat& level : Levels(pixels, Role::kHeight)) {
    sizes.push_back(level.size());
    EXPECT_NEAR(cv::mean(level)[0], cv::mean(pixels)[0], 1e-5);
  }
  EXPECT_EQ(sizes, (std::vector<cv::Size>{{21, 2}, {10, 1}, {5, 1}, {2, 1}, {1, 1}}));
  EXPECT_TRUE(Levels(cv::Mat1b(1, 1, 7), Role::kHeight).empty());
}

TEST(Mipmaps, ThoseOfARepeatedTextureAreItsOwnRepeated) {
  const cv::Mat tile = ColorNoise({32, 16}, 1);
  const std::vector<cv::Mat> alone = Levels(tile, Role::kBaseColor);
  const std::vector<cv::Mat> repeated = Levels(cv::repeat(tile, 3, 3), Role::kBaseColor);
  for (int n = 0; n < 4; ++n) EXPECT_EQ(cv::norm(cv::repeat(alone[n], 3, 3), repeated[n]), 0) << n;
}

TEST(Mipmaps, ColourIsAveragedInLinearLightAndDataAsItIs) {
  const cv::Mat1b checks({2, 2}, {0, 255, 255, 0});
  EXPECT_EQ(Levels(checks, Role::kBaseColor)[0].at<uint8_t>(), 188);
  EXPECT_EQ(Levels(checks, Role::kRoughness)[0].at<uint8_t>(), 128);
  EXPECT_NEAR(Levels(Convert(checks, CV_16U, 1), Role::kBaseColor)[0].at<uint16_t>(), 48192, 1);
}

TEST(Mipmaps, HiddenColourDoesNotBleedButIsKeptWhereAllIsHidden) {
  cv::Mat4b pixels(2, 4, {0, 200, 0, 0});
  pixels(0, 0) = {250, 0, 0, 255};
  const cv::Mat4b level = Levels(pixels, Role::kBaseColor)[0];
  EXPECT_EQ(level(0, 0)[0], 250);
  EXPECT_LE(level(0, 0)[1], 1);
  EXPECT_EQ(level(0, 1), cv::Vec4b(0, 200, 0, 0));
}

TEST(Mipmaps, NormalsStayUnitLength) {
  cv::Mat3f normals(32, 32);
  cv::RNG(2).fill(normals, cv::RNG::UNIFORM, cv::Scalar(-1, -1, 0.2), cv::Scalar(1, 1, 1));
  for (cv::Vec3f& normal : normals) normal = cv::normalize(normal);
  cv::Mat stored;
  normals.convertTo(stored, CV_8U, 127.5, 127.5);
  for (const cv::Mat& level : Levels(stored, Role::kNormalDx)) {
    level.convertTo(normals, CV_32F, 1 / 127.5, -1);
    for (const cv::Vec3f& normal : normals) ASSERT_NEAR(cv::norm(normal), 1, 0.01);
  }
}

TEST(Mipmaps, CutOutsKeepTheirCoverage) {
  // Plain averages would lose all of the wire, and close all of the holes.
  cv::Mat1b wire(128, 128, uint8_t{0});
  for (int x = 0; x < wire.cols; x += 8) wire.col(x) = 255;
  const cv::Mat plant = Decode(ReadTestFile("samples/plant.png"), 1024)->pixels;
  const std::pair<cv::Mat, Role> cut_outs[] = {
      {wire, Role::kOpacity}, {~wire, Role::kOpacity}, {plant, Role::kBaseColor}};
  for (const auto& [pixels, role] : cut_outs) {
    for (const cv::Mat& level : Levels(pixels, role)) {
      EXPECT_NEAR(Coverage(level), Coverage(pixels), 0.002 + 0.5 / level.total()) << level.size();
    }
  }
}

TEST(Mipmaps, TranslucencyIsOnlyAveraged) {
  cv::Mat1b smoke(64, 64, uint8_t{0});
  cv::circle(smoke, {32, 32}, 12, 255, cv::FILLED);
  EXPECT_EQ(TransparencyOf(smoke, 0), Transparency::kCutOut);
  cv::blur(smoke, smoke, {15, 15});
  EXPECT_EQ(TransparencyOf(smoke, 0), Transparency::kBlended);
  for (const cv::Mat& level : Levels(smoke, Role::kOpacity)) {
    EXPECT_NEAR(cv::mean(level)[0], cv::mean(smoke)[0], 0.5);
  }
  EXPECT_EQ(TransparencyOf(cv::Mat1b(4, 4, 253), 0), Transparency::kOpaque);
}

}  // namespace
}  // namespace texsynth
