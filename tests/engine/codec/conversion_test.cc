#include "engine/codec/conversion.h"

#include <gmock/gmock.h>

#include <cmath>
#include <numeric>

#include "engine/codec/srgb.h"
#include "tests/engine/codec/trips.h"

namespace texsynth {
namespace {

using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::FloatNear;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Not;

Trip Named(Format format, const Map& map, bool convert_color = false) {
  return Through(format, map.image, ConversionFor(map, {.named = true}, convert_color));
}

Trip Converted(Format format, const Image& image) {
  return Named(format, {.image = image}, /*convert_color=*/true);
}

std::vector<uint8_t> Bytes(const Trip& trip) { return Values<uint8_t>(trip.image); }

TEST(Srgb, IsWithinAMillionthOfTheStandardsCurves) {
  for (int i = 0; i <= 20000; ++i) {
    const double x = std::pow(i / 20000.0, 2);
    ASSERT_NEAR(SrgbToLinear(x), x <= 0.04045 ? x / 12.92 : std::pow((x + 0.055) / 1.055, 2.4),
                1e-6);
    ASSERT_NEAR(LinearToSrgb(x), x <= 0.0031308 ? x * 12.92 : 1.055 * std::pow(x, 1 / 2.4) - 0.055,
                1e-6);
  }
}

TEST(Conversion, NamedColourAndScalarsAreClipped) {
  const Image image = OneRow<float>(1, {-1, 0.2F, 1e30F});
  for (const Role role : {Role::kBaseColor, Role::kEmissive, Role::kRoughness, Role::kOpacity}) {
    const Trip trip = Named(Format::kTga, {.role = role, .image = image});
    EXPECT_THAT(Bytes(trip), ElementsAre(0, 51, 255));
    EXPECT_THAT(trip.warnings, Contains(HasSubstr("from -1 to 1e+30 are clipped at 0 and 1")));
  }
}

TEST(Conversion, HeightAndGuessedRolesAreScaled) {
  const Image image = OneRow<float>(1, {-1, 0, 4});
  for (const Role role : {Role::kHeight, Role::kOther}) {
    EXPECT_THAT(Bytes(Named(Format::kTga, {.role = role, .image = image})),
                ElementsAre(0, 51, 255));
  }
  const Conversion guessed = ConversionFor({.image = image}, {.file = "wall.exr"}, false);
  EXPECT_THAT(Bytes(Through(Format::kTga, image, guessed)), ElementsAre(0, 51, 255));
}

TEST(Conversion, NormalsComeFromEitherRange) {
  const auto normals = [](const std::vector<float>& values) {
    return Bytes(Named(Format::kTga, {.role = Role::kNormalDx, .image = OneRow(3, values)}));
  };
  EXPECT_THAT(normals({0.5F, 0.5F, 1.06F, 0.2F, 0.5F, 0.9F}),
              ElementsAre(128, 128, 255, 51, 128, 229));
  EXPECT_THAT(normals({0, 0, 1.06F, -0.6F, 0, 0.8F}), ElementsAre(128, 128, 255, 51, 128, 230));
  // Signed, though nothing is negative; and with only two components.
  EXPECT_THAT(normals({0, 0, 1}), ElementsAre(128, 128, 255));
  EXPECT_THAT(normals({0.1F, 0, 0, -0.1F, 0, 0}), ElementsAre(140, 128, 128, 115, 128, 128));
}

TEST(Conversion, HeightInAlphaIsScaledAndDividesNothing) {
  Map map{.image = OneRow<float>(2, {0.2F, 0.5F, 3, 2.5F})};
  map.image.tags.premultiplied = true;
  map.channels = {Role::kBaseColor, Role::kBaseColor, Role::kBaseColor, Role::kHeight};
  EXPECT_THAT(Values<uint16_t>(Named(Format::kPng, map).image),
              ElementsAre(13107, 13107, 65535, 65535));
}

TEST(Conversion, ImagesShareAScaleOverThePixelsThatCount) {
  Conversion shared;
  const cv::Mat1b mask = OneRow<uint8_t>(1, {1, 0}).pixels;
  for (const Image& image : {OneRow<float>(1, {-1, 1000}), OneRow<float>(1, {4, -1000})}) {
    ASSERT_TRUE(ShareScale(image, mask, Format::kTga, TestContext(), shared).ok());
  }
  EXPECT_THAT(Bytes(Through(Format::kTga, OneRow<float>(1, {0, 1}), shared)), ElementsAre(51, 102));
}

TEST(Color, IsConvertedOnlyOnRequestAndOtherwiseWarnedOf) {
  const Image srgb = OneRow<uint8_t>(1, {128});
  const Image linear = OneRow<float>(1, {0.216F});
  const Trip bright = Named(Format::kExr, {.image = srgb});
  EXPECT_THAT(Values<float>(bright.image), ElementsAre(FloatNear(0.502F, 0.001F)));
  EXPECT_THAT(bright.warnings, ElementsAre(HasSubstr("too bright; add --convert-color")));
  const Trip dark = Named(Format::kTga, {.image = linear});
  EXPECT_THAT(Bytes(dark), ElementsAre(55));
  EXPECT_THAT(dark.warnings, Contains(HasSubstr("too dark; add --convert-color")));

  const Trip converted = Converted(Format::kExr, srgb);
  EXPECT_THAT(Values<float>(converted.image), ElementsAre(FloatNear(0.216F, 0.001F)));
  EXPECT_THAT(converted.warnings, IsEmpty());
  EXPECT_THAT(Bytes(Converted(Format::kTga, linear)), ElementsAre(128));
}

TEST(Color, IsLeftAloneWhereTheFormatKeepsItsEncodingAndSoIsData) {
  const Image srgb = OneRow<uint8_t>(1, {128});
  const Image linear = OneRow<float>(1, {0.25F, 7});
  EXPECT_TRUE(Same(Converted(Format::kTiff, srgb).image.pixels, srgb.pixels));
  EXPECT_TRUE(Same(Converted(Format::kTiff, linear).image.pixels, linear.pixels));
  const Trip rough = Named(Format::kTga, {.role = Role::kRoughness, .image = linear}, true);
  EXPECT_THAT(Bytes(rough), ElementsAre(64, 255));
  EXPECT_THAT(rough.warnings, Not(Contains(HasSubstr("convert-color"))));
}

TEST(Color, EveryIntegerSurvivesTheWayThroughLinear) {
  std::vector<uint16_t> levels(65536);
  std::iota(levels.begin(), levels.end(), 0);
  const cv::Mat deep = cv::Mat(levels).reshape(1, 256);
  for (const auto& [depth, format] : {std::pair{CV_8U, Format::kTga}, {CV_16U, Format::kPng}}) {
    const Image image{Convert(deep, depth, 1)};
    EXPECT_TRUE(
        Same(Converted(format, Converted(Format::kExr, image).image).image.pixels, image.pixels));
  }
}

TEST(Color, IsConvertedStraightAndAlphaNever) {
  Image image = OneRow<float>(2, {0.216F * 0.4F, 0.4F});
  image.tags.premultiplied = true;
  EXPECT_THAT(Values<uint8_t>(Converted(Format::kWebp, image).image),
              ElementsAre(128, 128, 128, 102));
  const Trip premultiplied = Converted(Format::kTga, image);
  EXPECT_THAT(Bytes(premultiplied), ElementsAre(51, 102));
  EXPECT_THAT(Values<float>(Converted(Format::kExr, premultiplied.image).image),
              ElementsAre(FloatNear(0.086F, 0.001F), FloatNear(0.4F, 0.001F)));
}

TEST(Color, TagsSayWhatIsLinearAndNeverOutliveAConversion) {
  Image tagged = OneRow<uint8_t>(1, {55});
  tagged.tags.gamma = 1;
  EXPECT_THAT(Bytes(Converted(Format::kPng, tagged)), ElementsAre(55));
  const Trip tga = Converted(Format::kTga, tagged);
  EXPECT_THAT(Bytes(tga), ElementsAre(128));
  EXPECT_THAT(tga.warnings, IsEmpty());
  EXPECT_THAT(Values<float>(Converted(Format::kExr, tagged).image),
              ElementsAre(FloatNear(0.216F, 0.001F)));

  Image profiled = OneRow<float>(1, {0.5F});
  profiled.tags.icc_profile = "linear";
  EXPECT_THAT(Converted(Format::kPng, profiled).image.tags.icc_profile, IsEmpty());
}

}  // namespace
}  // namespace texsynth
