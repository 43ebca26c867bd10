// Height and normals through a mapping.
#include <gtest/gtest.h>

#include <opencv2/imgproc.hpp>

#include "engine/render/mapping_file.h"
#include "tests/engine/render/views.h"
#include "tests/support/status.h"

namespace texsynth {
namespace {

const cv::Size kSample(192, 192);

// A canvas that tiles, of four pieces from unrelated places.
Mapping FourPieces() {
  constexpr int kHalf = 48;
  const std::array<cv::Point, 4> corners = {cv::Point(9, 20), {120, 11}, {30, 130}, {101, 83}};
  SourceMap sources(2 * kHalf, 2 * kHalf);
  for (int y = 0; y < sources.rows; ++y) {
    for (int x = 0; x < sources.cols; ++x)
      sources(y, x) =
          SourceAt(corners[y / kHalf * 2 + x / kHalf] + cv::Point(x % kHalf, y % kHalf));
  }
  return {.atlas = OneView(kSample),
          .canvas = {sources.size(), true, true},
          .sources = sources,
          .blend_radius = 12};
}

cv::Mat Copied(Mapping mapping, const Map& map) {
  mapping.blend_radius = 0;
  return Rendered(mapping, map);
}

// The largest value of a 3x3 filter over `heights`, which tile.
double Largest(const cv::Mat& heights, const cv::Matx33f& filter) {
  cv::Mat1f filtered;
  cv::filter2D(cv::repeat(heights, 3, 3), filtered, CV_32F, filter);
  return cv::norm(filtered({cv::Point(heights.size()), heights.size()}), cv::NORM_INF);
}

double Steepest(const cv::Mat& heights) {
  return std::max(Largest(heights, {0, 0, 0, 0, -1, 1, 0, 0, 0}),
                  Largest(heights, {0, 0, 0, 0, -1, 0, 0, 1, 0}));
}

double SharpestBend(const cv::Mat& heights) {
  return Largest(heights, {0, 1, 0, 1, -4, 1, 0, 1, 0});
}

TEST(IntegrationTest, LeavesNeitherCliffNorCrease) {
  // Two far pixels widen the range, which would otherwise cut the hills off.
  cv::Mat1f hills = Hills(kSample);
  hills(190, 0) = -1;
  hills(190, 190) = 2;
  const Map map = MapOf(Role::kHeight, hills);
  Mapping mapping = FourPieces();
  const cv::Mat joined = Rendered(mapping, map);
  mapping.blends_height_as_tone = true;
  const cv::Mat blended = Rendered(mapping, map);
  EXPECT_LT(Steepest(joined), Steepest(Copied(mapping, map)) / 10);
  EXPECT_LT(SharpestBend(joined), SharpestBend(blended) / 20);
}

TEST(IntegrationTest, KeepsTheRangeTheLocksAndAGreyGrey) {
  const cv::Mat3w heights = Convert(cv::Mat1f(0.3 + 0.4 * Hills(kSample)), CV_16U, 3);
  const Map map = MapOf(Role::kHeight, heights);
  Mapping mapping = FourPieces();
  mapping.locked = cv::Mat1b(mapping.canvas.size, 0);
  mapping.locked.colRange(30, 48) = 255;
  const cv::Mat joined = Rendered(mapping, map);
  EXPECT_EQ(cv::norm(joined, Copied(mapping, map), cv::NORM_INF, mapping.locked), 0);
  EXPECT_GT(MostApart(joined, Copied(mapping, map)), 1000);
  EXPECT_TRUE(cv::checkRange(joined, true, nullptr, 0.3 * 65535 - 1, 0.7 * 65535 + 1));
  EXPECT_EQ(MostApart(joined, Convert(Convert(joined, CV_16U, 1), CV_16U, 3)), 0);
}

TEST(IntegrationTest, AFlatFloorStaysFlat) {
  const cv::Mat1f stones = cv::max(Hills(kSample), 0.5);
  const Map map = MapOf(Role::kHeight, stones);
  const cv::Mat1f copied = Copied(FourPieces(), map);
  const cv::Mat1f joined = Rendered(FourPieces(), map);
  cv::Mat1b floor;
  cv::erode(copied == 0.5, floor, cv::Mat1b(3, 3, 1));
  EXPECT_EQ(cv::norm(joined, copied, cv::NORM_INF, floor), 0);
  EXPECT_LT(Steepest(joined), Steepest(copied) / 3);
}

TEST(IntegrationTest, VariantsShareTheHeightOfTheirEdges) {
  const Map map = MapOf(Role::kHeight, Hills(kSample));
  Mapping first = FourPieces();
  first.has_variants = true;
  Mapping second = first;
  second.sources = first.sources.clone();
  PlainCopy({70, 70, 60, 60}, TestContext())->copyTo(second.sources({18, 18, 60, 60}));
  const cv::Mat1b differs = Rendered(first, map) != Rendered(second, map);
  EXPECT_EQ(cv::boundingRect(differs), cv::Rect(2, 2, 92, 92));
}

TEST(BlendingTest, AJointThatIsOutOfPlaceGetsNoHalo) {
  cv::Mat1b plates(kSample, 140);
  // The first piece ends in a joint that its neighbour on the right lacks.
  plates({56, 25, 2, 35}) = 110;
  const Map map = MapOf(Role::kBaseColor, plates);
  EXPECT_EQ(MostApart(Rendered(FourPieces(), map), Copied(FourPieces(), map)), 0);
}

TEST(NormalsTest, KeepTheirOwnLengthWhereTheyAreBlendedOrStretched) {
  const cv::Mat3f vectors = TrueNormals(Hills(kSample) * 20, Role::kNormalGl);
  cv::Mat3w normals;
  vectors.convertTo(normals, CV_16U, 0.85 * 32767.5, 32767.5);
  const Map map = MapOf(Role::kNormalGl, normals);
  const cv::Mat3w blended = Rendered(FourPieces(), map);
  EXPECT_GT(MostApart(blended, Copied(FourPieces(), map)), 1000);
  ExpectLength(blended, 0.85);
  ExpectLength(Viewed(OneView(kSample, Turn::eye(), {1.1, 0.1, 0, 0.9}), map).map().image.pixels,
               0.85);
}

// Expects that the normals that `show` gives are those of the height that it gives.
template <typename Show>
void ExpectNormalsOfTheHeight(const Show& show, cv::Rect where) {
  const cv::Mat1f hills = Hills(kSample) * 20;
  const cv::Mat1f heights = show(MapOf(Role::kHeight, hills));
  for (const Role role : {Role::kNormalGl, Role::kNormalDx}) {
    cv::Mat3f error = show(MapOf(role, TrueNormals(hills, role))) - TrueNormals(heights, role);
    // Positions are rounded, which puts a little noise into the slopes of the height.
    cv::blur(error, error, {15, 15});
    EXPECT_LT(cv::norm(error(where), cv::NORM_INF), 0.02);
  }
}

TEST(NormalsTest, FollowEveryTurnAndStretchOfAView) {
  for (int code = 0; code < 8; ++code) {
    const double x = (code & 1) != 0 ? -1 : 1;
    const double y = (code & 2) != 0 ? -1 : 1;
    for (const cv::Matx22d& warp : {cv::Matx22d::eye(), cv::Matx22d(1.25, 0.1, 0, 0.8)}) {
      const Atlas atlas = OneView(kSample, code < 4 ? Turn(x, 0, 0, y) : Turn(0, x, y, 0), warp);
      ExpectNormalsOfTheHeight(
          [&](const Map& map) { return Viewed(atlas, map).map().image.pixels; },
          {40, 20, 100, 100});
    }
  }
}

TEST(NormalsTest, FollowTheWarpOfAPiece) {
  Mapping mapping{OneView(kSample), {{80, 80}}, SourceMap(80, 80), cv::Mat_<Fraction>(80, 80)};
  const cv::Matx22d warp(1.17, -0.31, 0.29, 0.83);
  for (int y = 0; y < 80; ++y) {
    for (int x = 0; x < 80; ++x)
      mapping.Set({x, y}, cv::Vec2d(50.3, 20.3) + warp * cv::Vec2d(x, y));
  }
  ExpectNormalsOfTheHeight([&](const Map& map) { return Rendered(mapping, map); },
                           {10, 10, 60, 60});
}

TEST(NormalsTest, ATiltNeverTurnsAndLevellingRemovesIt) {
  const cv::Mat3f leaning(kSample, cv::normalize(cv::Vec3f(0.2F, -0.1F, 1)));
  const Map map = MapOf(Role::kNormalGl, leaning);
  for (const Turn& turn : {Turn::eye(), Turn(-1, 0, 0, 1), Turn(0, -1, 1, 0)}) {
    Atlas atlas = OneView(kSample, turn);
    EXPECT_LT(MostApart(Viewed(atlas, map).map().image.pixels, leaning), 1e-4);
    atlas.samples[0].is_levelled = true;
    EXPECT_LT(MostApart(Viewed(atlas, map).map().image.pixels, cv::Mat3f(kSample, {0, 0, 1})),
              1e-4);
  }
}

TEST(MappingFileTest, RemembersScalingLevellingAndSheets) {
  Mapping mapping = FourPieces();
  mapping.is_tile_sheet = true;
  mapping.atlas.samples[0].is_levelled = true;
  mapping.atlas.samples[0].scaling = {{{500, 400}, false, true}, true};
  ASSERT_OK_AND_ASSIGN(const Mapping read, DecodeMapping(*EncodeMapping(mapping, TestContext()),
                                                         512, 512, TestContext()));
  const Original& sample = read.atlas.samples[0];
  const auto [from, is_pixel_art] = sample.scaling.value_or(Scaling());
  EXPECT_EQ(from.size, cv::Size(500, 400));
  EXPECT_TRUE(!from.wrap_x && from.wrap_y && is_pixel_art && sample.is_levelled);
  EXPECT_TRUE(read.is_tile_sheet && !read.blends_height_as_tone);
}

}  // namespace
}  // namespace texsynth
