// From a photograph to a flat sample.
#include <gtest/gtest.h>

#include <opencv2/imgproc.hpp>

#include "tests/engine/photo/scenes.h"
#include "tests/engine/pipeline/requests.h"
#include "tests/support/broken_stones.h"
#include "tests/support/files.h"
#include "tests/support/pavements.h"
#include "tests/support/runners.h"

namespace texsynth {
namespace {

using testing::Contains;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::SizeIs;

constexpr int kSide = 320;

// From a photograph's pixels to a surface of 400x400.
cv::Mat Camera() {
  const std::vector<cv::Point2f> picture = {{0, 0}, {kSide, 0}, {kSide, kSide}, {0, kSide}};
  const std::vector<cv::Point2f> surface = {{60, 70}, {380, 20}, {370, 385}, {40, 340}};
  return cv::getPerspectiveTransform(picture, surface);
}

class PhotoTest : public RequestTest {
 protected:
  Request Photographed(const Pavement& surface) {
    Pavement seen;
    cv::warpPerspective(surface.colour, seen.colour, Camera(), {kSide, kSide},
                        cv::INTER_LINEAR | cv::WARP_INVERSE_MAP);
    cv::warpPerspective(surface.stones, seen.stones, Camera(), {kSide, kSide},
                        cv::INTER_NEAREST | cv::WARP_INVERSE_MAP);
    return Paved(seen);
  }
};

TEST_F(PhotoTest, AWallSeenAskewGetsLevelCoursesOfWholeBricks) {
  for (const Pavement& wall : {Bricks(400), Ashlar(400)}) {
    Request request = Photographed(wall);
    request.photo = true;
    ASSERT_OK_AND_ASSIGN(const Result result, Synthesize(request));
    EXPECT_THAT(result.report.samples.at(0).corners, SizeIs(4));
    EXPECT_THAT(result.warnings, IsEmpty());
    const cv::Mat1w stones = Pictures(request)[1];
    EXPECT_LT(BrokenShare(cv::repeat(stones, 2, 2)), 0.03);
    int beds = 0;
    for (int y = 0; y < stones.rows; ++y) beds += cv::countNonZero(stones.row(y)) < 64 ? 1 : 0;
    EXPECT_GT(beds, stones.rows / 15);
  }
}

TEST_F(PhotoTest, CornersGiveTheRectangleByHand) {
  Request request = Photographed(Bricks(400));
  std::vector<cv::Point2f> corners = {{80, 80}, {340, 80}, {340, 330}, {80, 330}};
  cv::perspectiveTransform(corners, corners, Camera().inv());
  for (const cv::Point corner : corners) request.corners.push_back({corner.x, corner.y});
  ASSERT_OK_AND_ASSIGN(const Result result, Synthesize(request));
  EXPECT_EQ(result.report.samples.at(0).corners, request.corners);
  EXPECT_EQ(result.report.samples[0].structure, "lattice");
  EXPECT_LT(BrokenShare(cv::repeat(Pictures(request)[1], 2, 2)), 0.01);
}

TEST_F(PhotoTest, APackedMaterialIsTheSameOnAnySchedule) {
  Request request = Photographed(Bricks(400));
  request.samples[0].maps.resize(1);
  request.photo = true;
  request.derive = {Role::kNormalGl, Role::kHeight, Role::kOcclusion, Role::kRoughness};
  request.pack = Packing::kGodot;
  request.format = Format::kDds;
  request.angle = {20};
  ASSERT_OK_AND_ASSIGN(const Result result, Synthesize(request));
  ShuffledRunner shuffled(1);
  Observer nobody;
  ASSERT_OK_AND_ASSIGN(const Result again, Synthesize(request, {}, shuffled, nobody));
  ASSERT_THAT(result.outputs, SizeIs(4));
  for (size_t i = 0; i < result.outputs.size(); ++i)
    EXPECT_TRUE(again.outputs.at(i).bytes == result.outputs[i].bytes) << result.outputs[i].name;
}

TEST_F(PhotoTest, ALargePhotographIsSolvedAtHalfItsSizeAndLosesNoDetail) {
  // Odd sides, and a grain of single pixels that halving would erase.
  constexpr double kZoom = 5;
  const Pavement small = Bricks(400);
  Pavement wall;
  cv::resize(small.colour, wall.colour, {2001, 2001}, 0, 0, cv::INTER_LINEAR_EXACT);
  cv::resize(small.stones, wall.stones, wall.colour.size(), 0, 0, cv::INTER_NEAREST);
  for (int y = 0; y < wall.colour.rows; y += 2) wall.colour.row(y) += cv::Scalar(16, 16, 16);
  const auto grain = [](const cv::Mat& picture) {
    const int rows = picture.rows - 1;
    return cv::norm(picture.rowRange(0, rows), picture.rowRange(1, rows + 1), cv::NORM_L1) /
           static_cast<double>(picture.total());
  };
  Request request = Paved(wall);
  request.corners = {{0, 0}, {2001, 0}, {2001, 2001}, {0, 2001}};
  request.width = request.height = 1200;
  request.save_mapping = true;
  ASSERT_OK_AND_ASSIGN(const Result result, Synthesize(request));
  ASSERT_OK_AND_ASSIGN(const Result at_small_size, Synthesize(Paved(small)));
  const std::vector<double>& periods = result.report.samples.at(0).periods;
  ASSERT_THAT(periods, SizeIs(2));
  EXPECT_NEAR(std::ranges::max(periods),
              kZoom * std::ranges::max(at_small_size.report.samples.at(0).periods), 3);
  const auto picture = [&](int map) { return Decode(result.outputs[map].bytes, 1 << 14)->pixels; };
  EXPECT_EQ(picture(0).size(), cv::Size(1200, 1200));
  EXPECT_GT(grain(picture(0)), 0.5 * grain(wall.colour));
  EXPECT_LT(BrokenShare(cv::repeat(picture(1), 2, 2)), 0.03);

  const Request again{.samples = request.samples,
                      .mapping = ImageFile{"saved", result.attachments.at(0).bytes}};
  EXPECT_EQ(Synthesize(again)->outputs.at(0).bytes, result.outputs[0].bytes);
}

TEST_F(PhotoTest, CornersThatMakeNoRectangleAreRefusedByName) {
  Request request = Keep(ColorNoise({100, 80}, 1));
  const auto refused = [&](const std::vector<Position>& corners, const char* text) {
    request.corners = corners;
    EXPECT_TRUE(RefusedWith(Validate(request, {}), text)) << text;
  };
  refused({{0, 0}, {90, 0}, {90, 70}}, "give four");
  refused({{0, 0}, {101, 0}, {90, 70}, {0, 70}}, "outside the picture");
  refused({{-1, 0}, {90, 0}, {90, 70}, {0, 70}}, "outside the picture");
  refused({{0, 0}, {90, 70}, {90, 0}, {0, 70}}, "cross");
  refused({{0, 0}, {0, 70}, {90, 70}, {90, 0}}, "anticlockwise");
  refused({{0, 0}, {90, 0}, {90, 5}, {0, 5}}, "at least 16 pixels");
}

TEST_F(PhotoTest, AFlatSampleKeepsItsGeometry) {
  for (const Features& flat : {Bricks(kSide).colour, Ashlar(kSide).colour, Flagstones(kSide).colour,
                               Flagstones(kSide, 16).colour, ColorNoise({kSide, 200}, 1)}) {
    Request request = Grow(flat, 64, 64);
    request.photo = true;
    EXPECT_THAT(Synthesize(request).value().report.samples.at(0).corners, IsEmpty());
  }
}

TEST_F(PhotoTest, AVignetteIsEvenedOutAndTheLayoutStays) {
  Features even = ColorNoise({256, 256}, 1, 60);
  even += cv::Scalar(120, 110, 100, 0);
  Features lit = even.clone();
  for (int i = 0; i < 256 * 256; ++i) {
    const int row = i / 256;
    const cv::Vec2d from_lamp = cv::Vec2d(i % 256 - 90, row - 60) / 256;
    for (int c = 0; c < 3; ++c)
      lit(i)[c] = cvRound(lit(i)[c] * (1 - 0.5 * from_lamp.dot(from_lamp)));
  }
  Request request = Keep(lit);
  request.photo = request.make_tileable = true;
  EXPECT_GT(Synthesize(request).value().report.samples.at(0).light_ratio, 1.5);
  const Features picture = Picture(request);
  EXPECT_NEAR(cv::mean(picture(cv::Rect(60, 40, 48, 48)))[0],
              cv::mean(picture(cv::Rect(208, 208, 48, 48)))[0], 4);
  const cv::Rect middle(64, 64, 128, 128);
  cv::Mat1f likeness;
  cv::matchTemplate(picture(middle), even(middle), likeness, cv::TM_CCOEFF_NORMED);
  EXPECT_GT(likeness(0), 0.95);
}

TEST_F(PhotoTest, ASavedMappingHoldsTheCorrection) {
  Request request = Photographed(Bricks(400));
  request.photo = request.save_mapping = true;
  ASSERT_OK_AND_ASSIGN(const Result first, Synthesize(request));
  const Request again{.samples = request.samples,
                      .mapping = ImageFile{"saved", first.attachments.at(0).bytes}};
  EXPECT_TRUE(Synthesize(again).value().outputs[0].bytes == first.outputs[0].bytes);
}

Features WithBlueCard() {
  Features picture = Gravel({kSide, kSide}, 5);
  picture(cv::Rect(120, 110, 80, 90)) = cv::Vec4b(20, 60, 230, 255);
  return picture;
}

int CountBlue(const Features& picture) {
  return static_cast<int>(std::count_if(picture.begin(), picture.end(), [](const cv::Vec4b& pixel) {
    return pixel[2] > pixel[0] + 40;
  }));
}

TEST_F(PhotoTest, AStrayObjectIsLeftOutOrReplacedAndTheJobSaysSo) {
  for (const bool keeps_layout : {false, true}) {
    Request request = Keep(WithBlueCard());
    request.photo = true;
    request.make_tileable = keeps_layout;
    EXPECT_EQ(CountBlue(Picture(request)), 0);
    EXPECT_THAT(Synthesize(request).value().warnings,
                Contains(testing::AllOf(HasSubstr("in the middle"),
                                        HasSubstr(keeps_layout ? "replaced" : "not copied"))));
  }
}

TEST_F(PhotoTest, AWhiteMaskOrAConversionKeepsAStray) {
  Request masked = Keep(WithBlueCard());
  masked.photo = true;
  Request converted = masked;
  masked.make_tileable = true;
  masked.samples[0].mask = File(cv::Mat1b(kSide, kSide, 255));
  EXPECT_EQ(CountBlue(Picture(masked)), 80 * 90);
  converted.convert = true;
  EXPECT_EQ(CountBlue(Picture(converted)), 80 * 90);
  EXPECT_THAT(Synthesize(converted).value().warnings, Contains(HasSubstr("a conversion keeps")));
}

TEST_F(PhotoTest, MakingTileableFillsWhatTheSampleMaskHides) {
  Request request = Keep(WithBlueCard());
  cv::Mat1b mask(kSide, kSide, 255);
  mask(cv::Rect(116, 106, 88, 98)) = 0;
  request.samples[0].mask = File(mask);
  request.make_tileable = true;
  const Features picture = Picture(request);
  EXPECT_EQ(CountBlue(picture), 0);
  const cv::Rect kept(215, 215, 40, 40);
  EXPECT_EQ(cv::norm(picture(kept), WithBlueCard()(kept)), 0);
}

TEST_F(PhotoTest, APlaidOfTwoPeriodsKeepsItsSett) {
  // Two bands with a thin gap between them.
  const auto band = [](int phase) { return phase < 30 || (phase >= 38 && phase < 68) ? 0.25 : 0; };
  const Features plaid =
      Lit(ColorNoise({400, 330}, 1, 20) + cv::Scalar(60, 110, 90, 0),
          [&](int x, int y) { return 1 + band((x + 20) % 190) + band((y + 50) % 155); });
  const SampleReport report = Synthesize(Grow(plaid, 384, 320)).value().report.samples.at(0);
  EXPECT_THAT(report.periods, testing::UnorderedElementsAre(testing::DoubleNear(190, 2),
                                                            testing::DoubleNear(155, 2)));
}

TEST_F(PhotoTest, TheLensThatACameraRecordedSetsTheProportionsOfCorners) {
  // A big-endian directory that points to the camera's, which gives the focal length as 24 mm.
  constexpr char kSegment[] =
      "\xff\xe1\0\x34"
      "Exif\0\0MM\0*\0\0\0\x08"
      "\0\1\x87\x69\0\4\0\0\0\1\0\0\0\x1a\0\0\0\0"
      "\0\1\xa4\x05\0\3\0\0\0\1\0\x18\0\0\0\0\0\0";
  std::string jpeg = Encode({ColorNoise({400, 300}, 1)}, Format::kJpeg, TestContext())->bytes;
  const auto aspect = [&] {
    // A square that a 24 mm lens sees at 50 degrees.
    const Request request{.samples = {{.maps = {{{"floor.jpg", jpeg}}}}},
                          .corners = {{122, 100}, {278, 100}, {338, 239}, {62, 239}}};
    return Pictures(request)[0].size().aspectRatio();
  };
  EXPECT_LT(aspect(), 0.8);
  jpeg.insert(2, kSegment, sizeof(kSegment) - 1);
  EXPECT_NEAR(aspect(), 1, 0.02);
}

TEST_F(PhotoTest, RealGridsAreReadAsGridsAndASceneIsNamed) {
  if (!Corpus()) GTEST_SKIP() << "TEXSYNTH_CORPUS is not set";
  const auto grown = [](const std::string& name) {
    const std::string bytes = ReadTestFile(Corpus().value() / "photos" / name);
    Request request{.samples = {{.maps = {{{name, bytes}}}}}, .width = 512, .height = 512};
    request.photo = true;
    return Synthesize(request).value();
  };
  for (const char* name : {"tiles_036.jpg", "tiles_037.jpg", "tiles_038.jpg", "paving_083.jpg"}) {
    const SampleReport report = grown(name).report.samples.at(0);
    ASSERT_EQ(report.structure, "lattice") << name;
    EXPECT_NEAR(report.periods[0] / report.periods[1], 1, 0.1) << name;
  }
  EXPECT_THAT(grown("roof_047.jpg").warnings, Contains(HasSubstr("not show one surface")));
}

}  // namespace
}  // namespace texsynth
