// What needs no second decoder. tests/e2e/test_gpu_textures.py compares with other readers.
#include <opencv2/imgproc.hpp>

#include "engine/codec/bc7.h"
#include "tests/engine/codec/trips.h"
#include "tests/support/files.h"
#include "tests/support/simd_targets.h"
#include "tests/support/status.h"

namespace texsynth {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

Image Sample(const std::string& name) {
  return {Decode(ReadTestFile("samples/" + name), kMaxSide)->pixels(cv::Rect(0, 0, 196, 128))};
}

// Smooth and rough, opaque and not.
std::vector<BlockPixels> RandomBlocks(int count) {
  Random random(5);
  std::vector<BlockPixels> blocks(count);
  for (BlockPixels& block : blocks) {
    const int spread = 1 << random.Below(9);
    const int channels = 3 + random.Below(2);
    block.fill(cv::Vec4b::all(255));
    for (int c = 0; c < channels; ++c) {
      const int lowest = random.Below(257 - spread);
      for (cv::Vec4b& pixel : block) pixel[c] = lowest + random.Below(spread);
    }
  }
  return blocks;
}

BlockPixels ThroughBc7(const BlockPixels& block) {
  std::array<uint8_t, kBc7Bytes> bytes{};
  EncodeBc7(&block, 1, bytes.data());
  return DecodeBc7(bytes.data());
}

TEST(Bc7, ABlocksBytesDependOnNeitherItsNeighboursNorTheInstructionSet) {
  const std::vector<BlockPixels> blocks = RandomBlocks(1003);
  std::vector<uint8_t> alone(blocks.size() * kBc7Bytes);
  for (size_t b = 0; b < blocks.size(); ++b) EncodeBc7(&blocks[b], 1, &alone[b * kBc7Bytes]);
  ForEachSimdTarget([&] {
    std::vector<uint8_t> together(alone.size());
    EncodeBc7(blocks.data(), static_cast<int>(blocks.size()), together.data());
    EXPECT_TRUE(together == alone);
  });
}

TEST(Bc7, OpaqueBlocksStayOpaqueAndEmptyOnesEmpty) {
  for (BlockPixels block : RandomBlocks(500)) {
    for (const int alpha : {0, 255}) {
      for (cv::Vec4b& pixel : block) pixel[3] = alpha;
      for (const cv::Vec4b& pixel : ThroughBc7(block)) ASSERT_EQ(pixel[3], alpha);
    }
  }
}

TEST(Bc7, EverySolidColourIsExact) {
  for (int value = 0; value < 256; ++value) {
    BlockPixels block;
    block.fill(cv::Vec4b(value, 255 - value, value * 7, value * 3));
    ASSERT_EQ(ThroughBc7(block), block) << value;
  }
}

TEST(Bc7, BeatsBc1OnAPhotographAndKeepsUnrelatedChannelsApart) {
  const auto decibels = [](const Image& image, Compression compression) {
    return cv::PSNR(Through(Format::kKtx2, image, {.compression = compression}).image.pixels,
                    image.pixels);
  };
  const Image herbs = Sample("herbs.png");
  EXPECT_GT(decibels(herbs, Compression::kBc7), decibels(herbs, Compression::kBc1) + 6);
  const cv::Mat gravel = Sample("gravel.png").pixels;
  Image packed;
  cv::merge(std::vector<cv::Mat>{gravel, Sample("grass.png").pixels, gravel * 0}, packed.pixels);
  EXPECT_GT(decibels(packed, Compression::kBc7), decibels(packed, Compression::kBc1) + 8);
}

TEST(Bc7, AlphaBesideASoftShadowIsAboutAsGoodAsBc3s) {
  cv::Mat1b shape(128, 196, uint8_t{0});
  cv::putText(shape, "Ab", {20, 100}, 0, 3.5, 255, 12, cv::LINE_AA);
  cv::Mat1b alpha;
  cv::GaussianBlur(shape, alpha, {}, 8);
  alpha = cv::max(alpha, shape);
  cv::Mat pixels = Convert(Sample("herbs.png").pixels, CV_8U, 4).setTo(0, shape < 128);
  cv::insertChannel(alpha, pixels, 3);
  const auto worst = [&](Compression compression) {
    cv::Mat decoded;
    cv::extractChannel(Through(Format::kDds, {pixels}, {.compression = compression}).image.pixels,
                       decoded, 3);
    return cv::norm(decoded, alpha, cv::NORM_INF);
  };
  EXPECT_LE(worst(Compression::kBc7), 2 * worst(Compression::kBc3));
}

TEST(Textures, ClearTexelsTakeTheColourBesideThemAcrossTheWrap) {
  cv::Mat4b pixels(16, 16, {0, 0, 0, 0});
  pixels.col(0) = cv::Vec4b(9, 200, 90, 255);
  const auto through = [&](bool alpha_is_data) -> cv::Mat4b {
    return Through(Format::kDds, {pixels},
                   {.is_color = true,
                    .alpha_is_data = alpha_is_data,
                    .compression = Compression::kNone})
        .image.pixels;
  };
  const cv::Mat4b dilated = through(false);
  for (const int x : {1, 4, 12, 15}) EXPECT_EQ(dilated(7, x), cv::Vec4b(9, 200, 90, 0)) << x;
  EXPECT_TRUE(Same(dilated.col(0), pixels.col(0)));
  EXPECT_TRUE(Same(through(true), pixels));
}

TEST(Textures, UncompressedOnesKeepEveryValue) {
  for (const Format format : {Format::kDds, Format::kKtx2}) {
    for (const int depth : {CV_8U, CV_16U, CV_32F}) {
      for (const int channels : {1, 3, 4}) {
        cv::Mat pixels(5, 7, CV_MAKETYPE(depth, channels));
        cv::RNG(1).fill(pixels, cv::RNG::UNIFORM, 0, FullScale(depth));
        const Trip trip = Through(format, {pixels}, {.compression = Compression::kNone});
        EXPECT_TRUE(Same(trip.image.pixels, pixels)) << depth << " " << channels;
        EXPECT_THAT(trip.warnings, IsEmpty());
      }
    }
  }
}

TEST(Textures, AHeightMapSavedAsRgbaTakesOneChannel) {
  const cv::Mat4w height(4, 4, {999, 999, 999, 65531});
  EXPECT_TRUE(Same(Through(Format::kDds, {height}, {.is_scalar = true}).image.pixels,
                   cv::Mat1w(4, 4, 999)));
}

TEST(Textures, Bc1KeepsACutOut) {
  cv::Mat4b pixels = Convert(Sample("herbs.png").pixels, CV_8U, 4);
  const cv::Mat1b hidden = Sample("gravel.png").pixels > 128;
  cv::insertChannel(~hidden, pixels, 3);
  const Trip trip = Through(Format::kDds, {pixels}, {.compression = Compression::kBc1});
  cv::Mat alpha;
  cv::extractChannel(trip.image.pixels, alpha, 3);
  EXPECT_TRUE(Same(alpha, ~hidden));
  EXPECT_GT(cv::PSNR(trip.image.pixels, pixels.setTo(0, hidden)), 28);
  EXPECT_THAT(trip.warnings, IsEmpty());
}

TEST(Textures, WhatACompressionLosesIsWarnedOf) {
  const auto warnings = [](const cv::Mat& pixels, const Conversion& conversion) {
    return Through(Format::kKtx2, {pixels}, conversion).warnings;
  };
  const cv::Mat3b color(4, 4, {9, 90, 200});
  const cv::Mat2b veil(4, 4, {9, 90});
  using enum Compression;
  EXPECT_THAT(warnings(color, {.compression = kBc4}), ElementsAre(HasSubstr("grey")));
  EXPECT_THAT(warnings(color, {.compression = kBc5}), ElementsAre(HasSubstr("blue")));
  EXPECT_THAT(warnings(veil, {.compression = kBc4}), ElementsAre(HasSubstr("alpha is dropped")));
  EXPECT_THAT(warnings(veil, {.compression = kBc1}), ElementsAre(HasSubstr("one bit")));
  EXPECT_THAT(warnings(veil, {.alpha_is_data = true, .compression = kBc1}),
              ElementsAre(HasSubstr("data in alpha")));
  EXPECT_THAT(warnings(cv::Mat1w(4, 4, 999), {.compression = kBc4}),
              ElementsAre(HasSubstr("8-bit")));
  EXPECT_THAT(warnings(cv::Mat1w(4, 4, 999), {.is_color = true}),
              ElementsAre(HasSubstr("read as linear"), HasSubstr("stays uncompressed")));
  EXPECT_THAT(warnings(cv::Mat1b(4, 6, 9), {}), ElementsAre(HasSubstr("multiples of 4")));
}

}  // namespace
}  // namespace texsynth
