#include "engine/methods/self_tile/self_tile.h"

#include "engine/image/masks.h"
#include "engine/image/source_map.h"
#include "engine/methods/self_tile/round.h"
#include "tests/engine/methods/copied_pictures.h"
#include "tests/support/noise.h"
#include "tests/support/status.h"

namespace texsynth {
namespace {

cv::Size Square(int side) { return {side, side}; }

SourceMap Copy(cv::Rect rect) { return PlainCopy(rect, TestContext()).value(); }

// Four copies whose outlines cross as in the paper, and cover a square that is `growth` larger.
Offsets Staggered(int growth) {
  return {{0, 0}, {growth + 3, -5}, {-4, growth + 6}, {growth, growth}};
}

TEST(SelfTile, ThreeRoundsGrow96To124AndThen206) {
  const Features sample = ShippedCorner("gravel.png", 96);
  SourceMap tile = Copy({0, 0, 96, 96});
  SelfTileOptions options{.seam = PathKind::kMonotone};
  std::vector<int> sides;
  for (const int growth : {28, 36, 46}) {
    const Offsets offsets = Staggered(growth);
    for (const cv::Point offset : offsets) {
      options.placements.push_back({offset.x, offset.y, static_cast<int>(sides.size())});
    }
    const cv::Rect window = LargestCoveredSquare(tile.size(), offsets, Square(1000));
    ASSERT_OK_AND_ASSIGN(tile,
                         PasteCopies(sample, tile, offsets, window, options.seam, TestContext()));
    sides.push_back(tile.cols);
  }
  EXPECT_THAT(sides, testing::ElementsAre(124, 160, 206));

  ASSERT_OK_AND_ASSIGN(const SourceMap sources,
                       SelfTile(GrowTask(sample, Square(206), false), options, TestContext()));
  EXPECT_EQ(cv::norm(sources, tile), 0);
  EXPECT_EQ(options.placements.size(), 12U);
}

TEST(SelfTile, FindsTheLargestCoveredSquare) {
  for (int seed = 0; seed < 100; ++seed) {
    Random random(seed);
    Offsets offsets;
    cv::Mat1b covered(Square(24), uchar{0});
    for (int i = 0; i < 2 + seed % 7; ++i) {
      offsets.push_back({random.Below(15), random.Below(15)});
      covered({offsets.back(), Square(10)}) = 255;
    }
    const cv::Rect square = LargestCoveredSquare(Square(10), offsets, Square(100));
    EXPECT_EQ(square.size(), Square(LargestUsableSquare(covered)));
    EXPECT_EQ(cv::countNonZero(covered(square)), square.area());
  }
}

TEST(SelfTile, ASeamFollowsPixelsThatAgree) {
  // Shifted by 6, the sample meets itself in one column only.
  Features sample = ColorNoise(Square(12), 1);
  sample.col(8).copyTo(sample.col(2));
  for (const PathKind seam : {PathKind::kMonotone, PathKind::kFree}) {
    ASSERT_OK_AND_ASSIGN(const SourceMap sources,
                         PasteCopies(sample, Copy({0, 0, 12, 12}), {{0, 0}, {6, 0}}, {0, 0, 18, 12},
                                     seam, TestContext()));
    EXPECT_EQ(cv::norm(sources.colRange(0, 8), Copy({0, 0, 8, 12})), 0);
    EXPECT_EQ(cv::norm(sources.colRange(8, 18), Copy({2, 0, 10, 12})), 0);
  }
}

TEST(SelfTile, SearchedPlacementsLineUpAPattern) {
  const Task task = GrowTask(cv::repeat(ColorNoise({7, 5}, 2), 14, 10), {210, 200}, false);
  SelfTileOptions options;
  ASSERT_OK_AND_ASSIGN(const SourceMap sources, SelfTile(task, options, TestContext()));
  const Features picture = PictureOf(task, sources);
  EXPECT_EQ(cv::norm(picture, cv::repeat(picture({0, 0, 7, 5}), 40, 30)), 0);
}

TEST(SelfTile, TheReportedPlacementsGiveTheSamePicture) {
  const Task task = GrowTask(ShippedCorner("herbs.png", 48), {300, 100}, false);
  SelfTileOptions options;
  ASSERT_OK_AND_ASSIGN(const SourceMap searched, SelfTile(task, options, TestContext(1)));
  ASSERT_OK_AND_ASSIGN(const SourceMap given, SelfTile(task, options, TestContext(2)));
  EXPECT_EQ(cv::norm(searched, given), 0);
}

TEST(SelfTile, RefusesPlacementsThatCannotGrow) {
  const auto run = [](const std::vector<Placement>& placements) {
    SelfTileOptions options{.placements = placements};
    return SelfTile(GrowTask(ColorNoise(Square(16), 0), Square(32)), options, TestContext());
  };
  EXPECT_TRUE(RefusedWith(run({{0, 0}, {8, 0}}), "cover no square larger"));
  EXPECT_TRUE(RefusedWith(run({{0, 0, 1}, {8, 0, 1}}), "round 0 has 0 copies"));
  EXPECT_TRUE(RefusedWith(run({{0, 0, -1}}), "round -1"));
  EXPECT_TRUE(RefusedWith(run({{0, 0}, {INT32_MAX, 0}}), "offset 2147483647,0"));
}

}  // namespace
}  // namespace texsynth
