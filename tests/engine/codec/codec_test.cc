// What needs no second decoder. tests/e2e/test_formats.py compares with other libraries.
#include "engine/codec/codec.h"

#include <zlib.h>

#include <opencv2/core.hpp>

#include "engine/codec/bytes.h"
#include "engine/codec/deflate.h"
#include "tests/engine/codec/trips.h"
#include "tests/support/files.h"
#include "tests/support/runners.h"
#include "tests/support/status.h"

namespace texsynth {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

constexpr Format kWritable[] = {Format::kPng,  Format::kJpeg, Format::kTga, Format::kTiff,
                                Format::kWebp, Format::kExr,  Format::kDds, Format::kKtx2};

// Noise, with a flat lower third.
Image Noise(cv::Size size, int type) {
  cv::Mat pixels(size, type);
  cv::RNG(1).fill(pixels, cv::RNG::UNIFORM, 0, FullScale(pixels.depth()));
  pixels.rowRange(size.height - size.height / 3, size.height) = cv::Scalar::all(1);
  return {pixels};
}

std::string FileOf(const Image& image, Format format) {
  return Encode(image, format, TestContext()).value().bytes;
}

TEST(Codec, LosslessFormatsKeepEveryValueAtAnySize) {
  const std::pair<Format, int> kinds[] = {{Format::kPng, CV_8U},   {Format::kPng, CV_16U},
                                          {Format::kTga, CV_8U},   {Format::kTiff, CV_8U},
                                          {Format::kTiff, CV_16U}, {Format::kTiff, CV_32F},
                                          {Format::kWebp, CV_8U},  {Format::kExr, CV_32F}};
  for (const auto& [format, depth] : kinds) {
    for (int channels = format == Format::kWebp ? 3 : 1; channels <= 4; ++channels) {
      for (const cv::Size size : {cv::Size(1, 1), {1, 1100}, {16383, 2}, {401, 300}}) {
        SCOPED_TRACE(absl::StrCat(FormatName(format), " ", depth, " ", channels, " ", size.width));
        // A view, whose rows do not follow each other in memory.
        const Image whole = Noise(size + cv::Size(1, 0), CV_MAKETYPE(depth, channels));
        const Image image{whole.pixels({{}, size})};
        EXPECT_TRUE(Same(Through(format, image).image.pixels, image.pixels));
      }
    }
  }
}

TEST(Codec, HalfFloatsStayHalfAndFinite) {
  Image image = OneRow<float>(3, {0.25F, -1000, 1e9F});
  image.half = true;
  for (const Format format : {Format::kExr, Format::kTiff}) {
    const Image back = Through(format, image).image;
    EXPECT_TRUE(back.half);
    EXPECT_THAT(Values<float>(back), ElementsAre(0.25F, -1000, 65504));
  }
}

TEST(Codec, BytesDoNotDependOnTheScheduleOrTheInstructionSet) {
  Image image = Noise({400, 450}, CV_32FC4);
  image.pixels *= 3;
  image.half = true;
  for (const Format format : kWritable) {
    ShuffledRunner runner(7);
    Observer nobody;
    cv::setUseOptimized(false);
    const std::string plain = Encode(image, format, {runner, nobody, 0}).value().bytes;
    cv::setUseOptimized(true);
    EXPECT_TRUE(plain == FileOf(image, format)) << FormatName(format);
  }
}

TEST(Codec, PhotographsAndRepeatsBothCompress) {
  ASSERT_OK_AND_ASSIGN(const Image brick, Decode(ReadTestFile("samples/brick.png"), kMaxSide));
  const Image tiled{cv::repeat(Noise({32, 32}, CV_8UC3).pixels, 32, 32)};
  const Image flat{cv::Mat3b(1024, 1024, {9, 90, 200})};
  for (const Format format : {Format::kPng, Format::kTiff}) {
    EXPECT_LT(FileOf(brick, format).size(), 0.6 * brick.pixels.total() * brick.pixels.elemSize());
    EXPECT_LT(FileOf(tiled, format).size(), 3 * tiled.pixels.total() / 15);
    EXPECT_LT(FileOf(flat, format).size(), 3 * flat.pixels.total() / 100);
  }
}

TEST(Codec, EncodingAndDecodingStopWhenAsked) {
  const Image image = Noise({64, 64}, CV_8UC3);
  ShuffledRunner runner(0);
  RecordingObserver stopped(0);
  for (const Format format : kWritable) {
    EXPECT_TRUE(absl::IsCancelled(Encode(image, format, {runner, stopped, 0}).status()));
    EXPECT_TRUE(absl::IsCancelled(Decode(FileOf(image, format), kMaxSide, stopped).status()));
  }
}

TEST(Fitting, LostDepthIsScaledAndWarnedOf) {
  const Trip trip = Through(Format::kTga, OneRow<uint16_t>(1, {0, 300, 32896, 65535}));
  EXPECT_THAT(Values<uint8_t>(trip.image), ElementsAre(0, 1, 128, 255));
  EXPECT_THAT(trip.warnings, ElementsAre(HasSubstr("depth is reduced to 8-bit")));
}

TEST(Fitting, FloatsPastWhiteAreScaledNotClippedAndAlphaIsLeftAlone) {
  const Trip trip = Through(Format::kPng, OneRow<float>(2, {-1, 1, 0, 1, 4, 0.2F}));
  EXPECT_THAT(Values<uint16_t>(trip.image), ElementsAre(0, 65535, 13107, 65535, 65535, 13107));
  EXPECT_THAT(trip.warnings,
              ElementsAre(HasSubstr("16-bit"), HasSubstr("from -1 to 4 are scaled")));
}

TEST(Fitting, FloatsWithinWhiteAreNotStretched) {
  const Trip trip = Through(Format::kPng, OneRow<float>(1, {0.2F, 0.4F}));
  EXPECT_THAT(Values<uint16_t>(trip.image), ElementsAre(13107, 26214));
}

TEST(Fitting, LostAlphaIsWarnedOfAndLeavesTheColour) {
  const Trip trip = Through(Format::kJpeg, OneRow<uint8_t>(2, {200, 0}));
  EXPECT_THAT(Values<uint8_t>(trip.image), ElementsAre(200));
  EXPECT_THAT(trip.warnings, ElementsAre(HasSubstr("alpha is dropped")));
}

TEST(Fitting, WholeNumbersSurviveOpenExr) {
  for (const int depth : {CV_8U, CV_16U}) {
    const Image image = Noise({64, 64}, CV_MAKETYPE(depth, 3));
    const Trip trip = Through(Format::kExr, image);
    EXPECT_TRUE(Same(Convert(trip.image.pixels, depth, 3), image.pixels));
    EXPECT_THAT(trip.warnings, IsEmpty());
  }
}

TEST(Fitting, PremultipliedAlphaIsKeptWhereItCanBeAndOtherwiseDividedOut) {
  Image image = OneRow<uint8_t>(2, {20, 51, 70, 0});
  image.tags.premultiplied = true;
  for (const Format format : {Format::kTga, Format::kTiff, Format::kExr}) {
    const Image back = Through(format, image).image;
    EXPECT_TRUE(back.tags.premultiplied);
    EXPECT_TRUE(Same(Convert(back.pixels, CV_8U, 2), image.pixels));
  }
  EXPECT_THAT(Values<uint8_t>(Through(Format::kPng, image).image), ElementsAre(100, 51, 70, 0));
}

TEST(Fitting, StraightAlphaInOpenExrIsMarkedAndWarnedOf) {
  const Trip trip = Through(Format::kExr, OneRow<float>(2, {0.7F, 0.5F, 0.3F, 0}));
  EXPECT_THAT(Values<float>(trip.image), ElementsAre(0.7F, 0.5F, 0.3F, 0));
  EXPECT_FALSE(trip.image.tags.premultiplied);
  EXPECT_THAT(trip.warnings, ElementsAre(HasSubstr("straight")));
}

TEST(Tags, CarryOverOrAreWarnedOf) {
  Image image = Noise({8, 8}, CV_8UC3);
  image.tags = {.srgb_intent = 2,
                .gamma = 0.45455,
                .chromaticities = {{0.25, 0.5, 0.75, 0.375, 0.125, 0.625, 0.1875, 0.0625}}};
  const ColorTags tags = Through(Format::kPng, image).image.tags;
  EXPECT_EQ(tags.srgb_intent, 2);
  EXPECT_EQ(tags.gamma, 0.45455);
  EXPECT_EQ(tags.chromaticities, image.tags.chromaticities);
  EXPECT_EQ(Through(Format::kExr, image).image.tags.chromaticities, image.tags.chromaticities);

  image.tags = {.gamma = 1};
  EXPECT_THAT(Through(Format::kTiff, image).warnings, ElementsAre(HasSubstr("gamma of 1")));

  image.tags = {.icc_profile = std::string(70001, 'p')};
  for (const Format format : kWritable) {
    const Trip trip = Through(format, image);
    const bool holds = format != Format::kTga && format != Format::kExr && !IsTexture(format);
    EXPECT_EQ(trip.image.tags.icc_profile == image.tags.icc_profile, holds) << FormatName(format);
    EXPECT_EQ(trip.warnings.empty(), holds);
  }
}

TEST(Tags, AreFoundAmongAMillionJpegSegments) {
  Image image = Noise({8, 8}, CV_8UC3);
  image.tags.icc_profile = "profile";
  std::string segments;
  for (int i = 0; i < 1000000; ++i) absl::StrAppend(&segments, Binary("\xff\xe2\0\3x"));
  ASSERT_OK_AND_ASSIGN(const Image back,
                       Decode(FileOf(image, Format::kJpeg).insert(2, segments), 8));
  EXPECT_EQ(back.tags.icc_profile, "profile");
}

TEST(Refusals, NameWhatTheFileIsInstead) {
  const std::pair<absl::string_view, const char*> files[] = {
      {"version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\n", "Git LFS pointer"},
      {Binary("8BPS\0\1"), "PSD"},
      {"\xabKTX 11\xbb\r\n\x1a\n", "KTX"},
      {Binary("\0\0\0\x1c"
              "ftypavif"),
       "AVIF"}};
  for (const auto& [bytes, cause] : files) {
    EXPECT_TRUE(RefusedWith(Decode(bytes, kMaxSide), cause));
    EXPECT_TRUE(LooksLikeImage(bytes));
  }
  EXPECT_TRUE(RefusedWith(Decode("", kMaxSide), "empty"));
  for (const absl::string_view bytes : {absl::string_view("BMW paint, measured in 2019\n"),
                                        Binary("\0\0\0\1Bud1\0\0\x10\0\0\0\x08\0\0\0\x10\0")}) {
    EXPECT_TRUE(RefusedWith(Decode(bytes, kMaxSide), "not an image"));
    EXPECT_FALSE(LooksLikeImage(bytes));
  }
}

TEST(Refusals, AFileCutAnywhereIsNeverHalfRead) {
  const Image image = Noise({9, 20}, CV_8UC3);
  for (const Format format : kWritable) {
    const std::string file = FileOf(image, format);
    const cv::Mat whole = Decode(file, kMaxSide).value().pixels;
    for (size_t size = 0; size < file.size(); ++size) {
      // Only a footer can be done without.
      const absl::StatusOr<Image> cut = Decode(file.substr(0, size), kMaxSide);
      ASSERT_TRUE(cut.ok() ? Same(cut->pixels, whole) : absl::IsInvalidArgument(cut.status()))
          << FormatName(format) << " cut to " << size;
    }
  }
}

TEST(Refusals, APngWithOneBitChangedIsDamaged) {
  const std::string file = FileOf(Noise({9, 20}, CV_8UC3), Format::kPng);
  for (size_t i = 41; i < file.size() - 12; ++i) {
    std::string changed = file;
    changed[i] ^= 1;
    ASSERT_FALSE(Decode(changed, kMaxSide).ok()) << i;
  }
}

TEST(Refusals, TheLimitIsCheckedFromTheHeader) {
  for (const Format format : kWritable) {
    const std::string file = FileOf(Noise({30, 41}, CV_8UC3), format);
    ASSERT_OK_AND_ASSIGN(const ImageHeader header, Probe(file, 41));
    EXPECT_EQ(header.format, format);
    EXPECT_EQ(header.size, cv::Size(30, 41));
    EXPECT_TRUE(RefusedWith(Probe(file, 40), "30x41, past the limit of 40"));
  }
}

TEST(Formats, AnOutputGetsOneThatCanHoldIt) {
  EXPECT_EQ(LosslessFormatFor({.format = Format::kTiff, .depth = CV_32F}), Format::kTiff);
  EXPECT_EQ(LosslessFormatFor({.format = Format::kJpeg}), Format::kPng);
  EXPECT_EQ(LosslessFormatFor({.format = Format::kBmp}), Format::kPng);
  EXPECT_EQ(LosslessFormatFor({.format = Format::kDds}), Format::kPng);
  EXPECT_EQ(LosslessFormatFor({.format = Format::kKtx2, .depth = CV_32F}), Format::kExr);
  EXPECT_EQ(LosslessFormatFor({.format = Format::kTga, .depth = CV_16U}), Format::kPng);
  EXPECT_EQ(LosslessFormatFor({.format = Format::kHdr, .depth = CV_32F}), Format::kExr);
  EXPECT_TRUE(RefusedWith(CheckWritable(Format::kBmp, {8, 8}), "BMP is read but not written"));
  EXPECT_TRUE(RefusedWith(CheckWritable(Format::kWebp, {8, 16384}), "at most 16383"));
}

TEST(Formats, ExtensionsAreReadInAnyCase) {
  for (int i = 0; i <= static_cast<int>(Format::kAvif); ++i) {
    EXPECT_EQ(FormatFromExtension(FormatExtension(static_cast<Format>(i))), static_cast<Format>(i));
  }
  EXPECT_EQ(FormatFromExtension("JPEG"), Format::kJpeg);
  EXPECT_EQ(FormatFromExtension("Tiff"), Format::kTiff);
  EXPECT_EQ(FormatFromExtension(""), std::nullopt);
}

// zlib is the independent decoder. Each stream joins pieces of every kind.
TEST(Deflate, JoinedPiecesInflateToTheirInput) {
  Random random(3);
  for (int round = 0; round < 60; ++round) {
    std::string whole;
    std::string stream = ZlibHead();
    for (int piece = 0; piece < 4; ++piece) {
      std::string bytes(random.Below(1 << (2 + random.Below(17))), '\0');
      const int spread = 1 + random.Below(256);
      const int rarity = random.Below(3);
      for (char& byte : bytes) {
        int value = spread;
        for (int i = 0; i <= rarity; ++i) value = 1 + random.Below(value);
        byte = static_cast<char>(value - 1);
      }
      whole += bytes;
      stream += DeflatePiece(bytes);
    }
    stream += ZlibTail(adler32(1, Unsigned(whole), whole.size()));
    for (const std::string& compressed :
         {stream, ZlibCompress(whole), ZlibCompress(whole, whole.size() / 2)}) {
      std::vector<Bytef> inflated(whole.size() + 1);
      uLongf size = inflated.size();
      ASSERT_EQ(uncompress(inflated.data(), &size, Unsigned(compressed), compressed.size()), Z_OK);
      ASSERT_TRUE(Bytes(inflated.data(), size) == whole) << round;
    }
  }
}

TEST(Deflate, NoiseStaysWithinZlibsBound) {
  Random random(4);
  std::string noise(200000, '\0');
  for (char& byte : noise) byte = static_cast<char>(random.Below(256));
  EXPECT_LE(ZlibCompress(noise).size(), compressBound(noise.size()));
}

}  // namespace
}  // namespace texsynth
