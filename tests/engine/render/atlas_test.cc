#include "engine/render/atlas.h"

#include <gtest/gtest.h>

#include "engine/image/geometry.h"
#include "engine/runtime/random.h"
#include "tests/support/status.h"

namespace texsynth {
namespace {

const Turn kQuarter(0, -1, 1, 0);

double AreaOverViews(const Atlas& atlas) {
  double views = 0;
  for (const View& view : atlas.views) views += view.region.area();
  return static_cast<double>(Area(atlas.size())) / views;
}

TEST(AtlasLayoutTest, ALongStripInEveryTurnTakesLittleRoom) {
  for (const cv::Size size : {cv::Size(8192, 24), {24, 8192}, {8192, 700}, {5000, 1}}) {
    Atlas atlas{{{size}}};
    for (const Turn& turn : {Turn::eye(), kQuarter, kQuarter * kQuarter, kQuarter.t()})
      atlas.views.push_back(MakeView(atlas, 0, turn));
    ASSERT_OK(LayOut(atlas));
    EXPECT_LT(Area(atlas.size()), std::max<int64_t>(3 << 20, 8 * Area(size))) << size;
    EXPECT_EQ(atlas.views[2].region.size(), size);
  }
}

TEST(AtlasLayoutTest, ThePartOfAStripThatIsTurnedIsTheOneThatItsMaskLeaves) {
  Atlas atlas{{{{8192, 24}, cv::Mat1b(24, 8192, uint8_t{0})}}};
  atlas.samples[0].usable.colRange(7000, 7100) = 255;
  const View view = MakeView(atlas, 0, kQuarter);
  EXPECT_LE(PositionInSample(atlas.samples[0], view, {0, 0})[0], 7000);
  EXPECT_GE(PositionInSample(atlas.samples[0], view, {0, view.region.height - 1.0})[0], 7099);
  EXPECT_EQ(MakeWholeView(atlas, 0, kQuarter).region.size(), cv::Size(24, 8192));
}

TEST(AtlasLayoutTest, MixedShapesArePackedTightlyAndApart) {
  Random random(1);
  for (int trial = 0; trial < 200; ++trial) {
    Atlas atlas;
    const int square = random.Below(4);
    for (int i = 0, count = random.Between(4, 16); i < count; ++i) {
      const cv::Size size = i == square ? cv::Size(2048, 2048)
                                        : cv::Size{16 << random.Below(8), 16 << random.Below(8)};
      atlas.views.push_back({.region = {{}, size}});
    }
    ASSERT_OK(LayOut(atlas));
    EXPECT_TRUE(IsLaidOut(atlas));
    EXPECT_LT(AreaOverViews(atlas), 2.5) << trial;
  }
}

TEST(AtlasLayoutTest, AnyLayoutOfSeparateViewsIsValid) {
  // Saved mappings may hold a long strip whole in both directions.
  Atlas atlas{.views = {{.region = {0, 0, 8192, 24}}, {.region = {0, 32, 24, 8192}}}};
  EXPECT_TRUE(IsLaidOut(atlas));
  atlas.views[1].region.y = 23;
  EXPECT_FALSE(IsLaidOut(atlas));
  atlas.views[1].region.y = 30000;
  EXPECT_FALSE(IsLaidOut(atlas));
}

}  // namespace
}  // namespace texsynth
