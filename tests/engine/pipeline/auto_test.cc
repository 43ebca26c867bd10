// What users ask of the default method, from files to files.
#include <gtest/gtest.h>

#include <opencv2/imgproc.hpp>
#include <set>

#include "engine/image/source_map.h"
#include "engine/patches/patches.h"
#include "tests/engine/pipeline/requests.h"
#include "tests/support/files.h"
#include "tests/support/walls.h"

namespace texsynth {
namespace {

using AutoTest = RequestTest;

double ShareOfJoints(const Features& pixels) {
  return static_cast<double>(std::count_if(pixels.begin(), pixels.end(), IsJoint)) /
         pixels.size().area();
}

// The rows on which a joint starts that runs the whole width, going round the wrap.
std::vector<int> Courses(const Features& wall) {
  const auto is_bed = [&](int y) { return ShareOfJoints(wall.row(Wrap(y, wall.rows))) > 0.9; };
  std::vector<int> courses;
  for (int y = 0; y < wall.rows; ++y) {
    if (is_bed(y) && !is_bed(y - 1)) courses.push_back(y);
  }
  return courses;
}

TEST_F(AutoTest, CoursesRunEvenlyThroughTheWrap) {
  // 19 does not divide 300, nor 46 350.
  Request request = Grow(BrickWall({200, 180}, {46, 19}), 350, 300);
  for (request.seed = 0; request.seed < 3; ++request.seed) {
    const std::vector<int> courses = Courses(Picture(request));
    ASSERT_EQ(courses.size(), 16);
    for (size_t i = 0; i < 16; ++i)
      EXPECT_NEAR(Wrap(courses[(i + 1) % 16] - courses[i], 300), 18.75, 1.5);
  }
}

TEST_F(AutoTest, UnevenLinesCrossTheWholeOutput) {
  Features planks = ColorNoise({200, 200}, 1, 40);
  for (const int y : {14, 51, 120, 149}) planks.rowRange(y, y + 4) += cv::Scalar(0, 0, 180);
  Request request = Grow(planks, 400, 400);
  // The shadow of an arm leaves no room for a patch on the upper lines.
  cv::Mat1b mask(planks.size(), 255);
  cv::line(mask, {110, 0}, {20, 200}, 0, 24);
  mask(cv::Rect(50, 0, 105, 70)) = 0;
  for (request.seed = 0; request.seed < 8; ++request.seed) {
    if (request.seed == 4) request.samples[0].mask = File(mask);
    const Features picture = Picture(request);
    const Features around = cv::repeat(picture, 3, 1);
    EXPECT_GE(Courses(picture).size(), 4);
    for (int y = 400; y < 800; ++y) {
      if (ShareOfJoints(around.row(y)) < 0.1) continue;
      EXPECT_FALSE(Courses(around.rowRange(y - 5, y + 6)).empty()) << "row " << y - 400;
    }
  }
}

TEST_F(AutoTest, PatchesShrinkToFitBetweenTheHolesOfAMask) {
  const auto patch_with_hole = [](cv::Rect hole) {
    Sample sample{.features = ColorNoise({400, 400}, 1),
                  .usable = cv::Mat1b(400, 400, 255),
                  .regions = {{0, 0, 400, 400}}};
    sample.usable(hole) = 0;
    sample.usable(cv::Rect(hole.y, hole.x, hole.height, hole.width)) = 0;
    PatchPlan plan;
    EXPECT_OK(ChoosePatches({.sample = sample, .canvas = {{512, 512}}}, {}, plan));
    return plan.patch;
  };
  EXPECT_EQ(patch_with_hole({0, 0, 400, 10}), UsualPatch(400));
  EXPECT_LT(patch_with_hole({0, 110, 400, 10}), UsualPatch(400) * 0.8);
}

TEST_F(AutoTest, ASampleThatTilesIsNotJustRepeated) {
  Features tile;
  cv::GaussianBlur(cv::repeat(ColorNoise({128, 128}, 1), 3, 3), tile, {7, 7}, 0);
  const Features picture = Picture(Grow(tile(cv::Rect(128, 128, 128, 128)), 384, 384));
  const cv::Mat same = picture.colRange(0, 256) == picture.colRange(128, 384);
  EXPECT_LT(cv::countNonZero(same.reshape(1)) / (384.0 * 256 * 4), 0.6);  // Alpha is a quarter.
}

TEST_F(AutoTest, ALandmarkIsNotStampedAllOver) {
  Features field = ColorNoise({200, 200}, 1, 60);
  cv::circle(field, {100, 100}, 6, {0, 0, 255, 255}, cv::FILLED);
  // Copying evenly would show it nine times, and copying at random far more often.
  EXPECT_LT(ShareOfJoints(Picture(Grow(field, 600, 600))), ShareOfJoints(field) * 0.8);
}

TEST_F(AutoTest, PixelArtGainsNoColours) {
  const Features sprite = ColorNoise({32, 32}, 1, 2) * 200;
  const auto colors = [](const Features& image) {
    return std::set<int>(image.ptr<int>(), image.ptr<int>() + image.total());
  };
  EXPECT_EQ(colors(Picture(Grow(sprite, 100, 70))), colors(sprite));
}

TEST_F(AutoTest, MakeTileableKeepsTheInteriorAndJoinsTheEdges) {
  Features sample = ColorNoise({180, 150}, 1, 30);
  for (int x = 0; x < 180; ++x) sample.col(x) += cv::Scalar::all(x / 4.0);
  Request request = Keep(sample);
  request.make_tileable = true;
  const Features picture = Picture(request);
  const cv::Rect interior(30, 25, 120, 100);
  EXPECT_EQ(cv::norm(picture(interior), sample(interior)), 0);
  EXPECT_NEAR(cv::mean(picture.col(0))[0], cv::mean(picture.col(179))[0], 4);
}

TEST_F(AutoTest, FillKeepsTheRestAndNeverCopiesTheHoles) {
  Features sample = ColorNoise({160, 120}, 1, 60);
  cv::Mat1b holes(sample.size(), 0);
  holes(cv::Rect(0, 0, 30, 40)) = 255;
  cv::circle(holes, {110, 70}, 20, 255, cv::FILLED);
  sample.setTo(cv::Vec4b(0, 0, 255, 0), holes);
  Request by_mask = Keep(sample);
  by_mask.fill_mask = File(holes);
  Request by_alpha = Keep(sample);
  by_alpha.fill_transparent = true;
  const Features picture = Picture(by_mask);
  EXPECT_EQ(cv::norm(picture, sample, cv::NORM_INF, ~holes), 0);
  EXPECT_EQ(ShareOfJoints(picture), 0);
  EXPECT_EQ(cv::sum(picture)[3], 255 * 160 * 120);
  EXPECT_EQ(cv::norm(picture, Picture(by_alpha)), 0);
}

TEST_F(AutoTest, AnEmptyMaskReturnsTheInputWhateverItsSize) {
  for (const cv::Size size : {cv::Size(1, 1), {3, 90}, {101, 77}}) {
    const Features sample = ColorNoise(size, 1);
    Request request = Keep(sample);
    request.fill_mask = File(cv::Mat1b(20, 20, uint8_t{0}));
    EXPECT_EQ(cv::norm(Picture(request), sample), 0);
  }
}

TEST_F(AutoTest, CopiesOnlyWhereTheSampleMaskIsWhite) {
  Features sample = ColorNoise({120, 120}, 1, 60);
  cv::Mat1b mask(sample.size(), 255);
  mask(cv::Rect(70, 10, 30, 80)) = 0;
  sample.setTo(cv::Vec4b(0, 0, 255, 255), ~mask);
  Request request = Grow(sample, 200, 200);
  request.samples[0].mask = File(mask);
  EXPECT_EQ(ShareOfJoints(Picture(request)), 0);
}

TEST_F(AutoTest, MixesSamplesHoweverUnlike) {
  Request request = Grow(ColorNoise({100, 90}, 1, 50), 300, 300);
  request.samples.push_back(
      {.maps = {{File(ColorNoise({70, 150}, 2, 50) + cv::Scalar(0, 0, 200))}}});
  EXPECT_NEAR(ShareOfJoints(Picture(request)), 0.5, 0.2);
}

TEST_F(AutoTest, VariantsShareTheirEdgesAndDifferInside) {
  Request request = Grow(BrickWall({150, 150}, {40, 17}), 240, 200);
  request.variants = 3;
  const std::vector<cv::Mat> pictures = Pictures(request);
  ASSERT_EQ(pictures.size(), 3);
  cv::Mat1b edges(200, 240, 255);
  edges(cv::Rect(1, 1, 238, 198)) = 0;
  for (int i = 0; i < 3; ++i) {
    EXPECT_EQ(cv::norm(pictures[i], pictures[(i + 1) % 3], cv::NORM_INF, edges), 0);
    EXPECT_GT(cv::norm(pictures[i], pictures[(i + 1) % 3], cv::NORM_L1), 240 * 200 * 5);
  }
}

TEST_F(AutoTest, TilesOnOneAxisAlone) {
  Features sample;
  cv::GaussianBlur(ColorNoise({200, 200}, 1), sample, {9, 9}, 0);
  Request request = Grow(sample, 400, 120);
  request.tiling = Tiling::kHorizontal;
  const Features trim = Picture(request);
  EXPECT_LT(cv::norm(trim.col(0), trim.col(399)), 1.5 * cv::norm(trim.col(0), trim.col(1)));
  EXPECT_GT(cv::norm(trim.row(0), trim.row(119)), 2 * cv::norm(trim.row(0), trim.row(1)));
}

TEST_F(AutoTest, FlatAndTinySamplesGiveTheirColour) {
  for (const cv::Size size : {cv::Size(1, 1), {2, 300}, {15, 15}, {100, 100}}) {
    const Features picture = Picture(Grow(Features(size, cv::Vec4b(9, 80, 200, 255)), 90, 33));
    EXPECT_EQ(cv::norm(picture, Features(33, 90, cv::Vec4b(9, 80, 200, 255))), 0);
  }
}

TEST_F(AutoTest, AnySizesAndWishesEndInAPictureOrARefusal) {
  int made = 0;
  for (int seed = 0; seed < 120; ++seed) {
    Random random(seed);
    const auto side = [&](int most) { return random.Between(1, random.Below(4) == 0 ? 9 : most); };
    const cv::Size size(side(160), side(160));
    const Features sample = seed % 2 == 0
                                ? BrickWall(size, {random.Between(8, 40), random.Between(6, 20)})
                                : ColorNoise(size, seed);
    cv::Mat1b mask(size, 0);
    cv::circle(mask, {side(size.width), side(size.height)}, side(40), 255, cv::FILLED);
    Request request = seed % 3 == 0 ? Keep(sample) : Grow(sample, side(200), side(200));
    if (seed % 6 == 0) request.fill_mask = File(mask);
    request.make_tileable = seed % 9 == 0;
    if (seed % 5 == 0) request.samples[0].mask = File(~mask);
    if (seed % 7 == 0)
      request.samples.push_back({.maps = {{File(ColorNoise({side(60), side(60)}, 1))}}});
    if (seed % 4 == 0) request.options["patch_size"] = int64_t{side(60) + 3};
    if (seed % 11 == 0) request.options["equalize"] = true;
    request.tiling = static_cast<Tiling>(random.Below(4));
    request.variants = random.Between(1, 2);
    const absl::Status status = Synthesize(request).status();
    EXPECT_TRUE(status.ok() || absl::IsInvalidArgument(status)) << seed << ": " << status;
    made += status.ok() ? 1 : 0;
  }
  EXPECT_GT(made, 80);
}

TEST_F(AutoTest, HandsATargetToPaintOrGuidedAndSaysWhich) {
  const std::string plant = ReadTestFile("samples/plant.png");
  const std::string painting = ReadTestFile("samples/painting.png");
  Request request{.samples = {{.maps = {{{"plant.png", plant}}}}},
                  .width = 64,
                  .height = 64,
                  .target = ImageFile{"painting.png", painting}};
  EXPECT_EQ(Synthesize(request).value().method, "paint");
  request.samples = Keep(ColorNoise({48, 48}, 1)).samples;
  EXPECT_EQ(Synthesize(request).value().method, "guided");
}

}  // namespace
}  // namespace texsynth
