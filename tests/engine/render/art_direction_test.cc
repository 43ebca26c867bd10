#include <gtest/gtest.h>

#include <opencv2/core.hpp>

#include "engine/image/angles.h"
#include "engine/image/points.h"
#include "engine/render/bend.h"
#include "engine/render/color_match.h"
#include "engine/render/layers.h"
#include "engine/render/mapping_file.h"
#include "tests/engine/render/views.h"
#include "tests/support/status.h"

namespace texsynth {
namespace {

// A canvas of 32 pixels whose x axis of the flat one is turned by `degrees` about (40, 40).
Bend TurnedBy(double degrees) {
  Bend bend{{{32, 32}}, {4, 4}};
  ForPoints({0, 0, 4, 4}, [&](cv::Point at) {
    Bend::Block block;
    for (int i = 0; i < 9; ++i) {
      const cv::Point node = at + cv::Point(i % 3, i / 3);
      block[i] =
          Rotation(-degrees) * cv::Vec2d(8 * node.x - 20, 8 * node.y - 20) + cv::Vec2d(40, 40);
    }
    bend.blocks.emplace_back(block);
  });
  return bend;
}

Mapping PlainMapping(cv::Size size) {
  return {OneView(size), {size}, *PlainCopy({{}, size}, TestContext())};
}

TEST(BendTest, ComposesPositionsAndTurnsNormalsAtEveryAngle) {
  const Map leaning{"n", Role::kNormalGl, {cv::Mat3w(80, 80, cv::Vec3w(52428, 32768, 58982))}};
  for (const double degrees : {0.0, 17.0, 45.0, 90.0, 160.0, -100.0}) {
    ASSERT_OK_AND_ASSIGN(const Mapping bent,
                         Bent(PlainMapping({80, 80}), TurnedBy(degrees), TestContext()));
    const cv::Mat3w normals = Rendered(bent, leaning);
    ExpectLength(normals, 1);
    ForPoints({0, 0, 31, 32}, [&](cv::Point at) {
      const cv::Vec2d wanted =
          Rotation(-degrees) * cv::Vec2d(at.x - 15.5, at.y - 15.5) + cv::Vec2d(39.5, 39.5);
      ASSERT_LT(cv::norm(bent.PositionAt(at) - wanted), 0.01) << degrees << at;
      ASSERT_TRUE(bent.Continues(at, at + cv::Point(1, 0), {1, 0})) << degrees << at;
      const cv::Vec2d lean(normals(at)[0] - 32767.5, 32767.5 - normals(at)[1]);
      ASSERT_NEAR(DegreesOf(lean), degrees, 1) << at;
    });
  }
}

TEST(BendTest, AFileKeepsHeadingsAndLifts) {
  const Context context = TestContext();
  Mapping bent = *Bent(PlainMapping({80, 80}), TurnedBy(70), context);
  bent.atlas.samples[0].lift = -0.25;
  ASSERT_OK_AND_ASSIGN(const Mapping read,
                       DecodeMapping(*EncodeMapping(bent, context), 80, 80, context));
  EXPECT_EQ(read.atlas.samples[0].lift, -0.25);
  EXPECT_EQ(cv::countNonZero(read.headings == 50), 32 * 32);
  bent.atlas.samples[0].lift = 2;
  EXPECT_TRUE(RefusedWith(DecodeMapping(*EncodeMapping(bent, context), 80, 80, context), "range"));
}

// The right half of a canvas that wraps lies lower by a quarter of the range, or 8 pixels.
class LayerStepsTest : public testing::Test {
 protected:
  static cv::Mat WithStep(Role role, const cv::Mat& pixels) {
    const Mapping mapping{{{{.lift = 0}, {.lift = -0.25}}}, {{128, 64}, true, true}};
    cv::Mat1b samples(mapping.canvas.size, 0);
    samples.colRange(64, 128) = 1;
    Map map{"", role, {pixels}};
    EXPECT_OK(LayerSteps::Create(mapping, samples, {32, {0, 0}}, TestContext())
                  ->AddTo(map, TestContext()));
    return map.image.pixels;
  }
};

TEST_F(LayerStepsTest, TheBevelLiesOnTheUpperLayerAndItsNormalsAgreeWithItsHeight) {
  const cv::Mat1f heights = WithStep(Role::kHeight, cv::Mat1f(64, 128, 0.5F));
  const cv::Mat3w normals =
      WithStep(Role::kNormalGl, cv::Mat3w(64, 128, cv::Vec3w(32768, 32768, 65535)));
  EXPECT_EQ(heights(9, 32), 0.5F);
  EXPECT_EQ(cv::countNonZero(heights.colRange(64, 128) != 0.25F), 0);
  EXPECT_LT(heights(9, 1), 0.5F);
  for (int x = 0; x < 128; ++x) {
    const double slope = 32 * (heights(9, Wrap(x + 1, 128)) - heights(9, Wrap(x - 1, 128))) / 2;
    EXPECT_NEAR((normals(9, x)[0] - 32767.5) / (normals(9, x)[2] - 32767.5), -slope, 0.01) << x;
  }
}

TEST_F(LayerStepsTest, OnlyTheFootOfTheStepIsShadedAndOtherChannelsStay) {
  const cv::Mat3b packed = WithStep(Role::kOrm, cv::Mat3b(64, 128, cv::Vec3b(200, 100, 50)));
  EXPECT_EQ(packed(9, 32), cv::Vec3b(200, 100, 50));
  for (const int foot : {64, 127}) {
    EXPECT_LT(packed(9, foot)[0], 180);
    EXPECT_LT(packed(9, foot)[0], packed(9, 96)[0]);
    EXPECT_EQ(packed(9, foot)[1], 100);
  }
}

// Spread evenly about `mean`, by the columns of `axes`.
Colors Cloud(uint64_t seed, const cv::Vec3d& mean, const cv::Matx33d& axes) {
  Random random(seed);
  Colors colors(2000);
  for (cv::Vec3d& color : colors) {
    for (double& value : color.val) value = random.Unit() - 0.5;
    color = mean + axes * color;
  }
  return colors;
}

// The mean and the deviation of each channel.
std::pair<cv::Scalar, cv::Scalar> SpreadOf(const Colors& colors, const ColorChange& change) {
  cv::Mat changed;
  cv::transform(colors, changed, change);
  std::pair<cv::Scalar, cv::Scalar> spread;
  cv::meanStdDev(changed, spread.first, spread.second);
  return spread;
}

const cv::Matx33d kBrickAxes(0.3, 0.1, 0, 0.3, 0, 0.08, 0.3, -0.1, -0.08);

TEST(ColorMatchTest, TakesTheMeanAndTheSpreadOfTheReference) {
  const Colors own = Cloud(1, {0.6, 0.4, 0.3}, kBrickAxes);
  const Colors reference = Cloud(2, {0.3, 0.5, 0.4}, {0.2, 0, 0.1, 0.45, 0.1, 0, 0.3, -0.1, 0});
  const auto [mean, deviation] = SpreadOf(own, MatchColors(own, reference, true));
  const auto [wanted_mean, wanted_deviation] = SpreadOf(reference, ColorChange::eye());
  EXPECT_LT(cv::norm(mean - wanted_mean), 0.003);
  EXPECT_LT(cv::norm(deviation - wanted_deviation), 0.005);
  EXPECT_LT(cv::norm(MatchColors(own, own, true) - ColorChange::eye()), 1e-4);
  EXPECT_EQ(MatchColors(own, {}, true), ColorChange::eye());
}

TEST(ColorMatchTest, ThinJointsGetNoHueThatTheReferenceLacks) {
  Colors tiles = Cloud(1, {0.6, 0.6, 0.6}, cv::Matx33d::eye() * 0.01);
  const cv::Vec3d joint(0.42, 0.4, 0.37);
  std::fill_n(tiles.begin(), 60, joint);
  const Colors bricks = Cloud(2, {0.55, 0.35, 0.3}, {0.16, 0.05, 0, 0, 0.05, 0, -0.06, 0.05, 0.01});
  const auto redness = [](const cv::Vec3d& color) { return color[0] - color[2]; };
  const cv::Vec3f made = MatchColors(tiles, bricks, true) * cv::Vec4f(0.42F, 0.4F, 0.37F, 1);
  EXPECT_LT(redness(made), redness(std::ranges::max(bricks, {}, redness)) + 0.03);
  EXPECT_GT(redness(made), redness(std::ranges::min(bricks, {}, redness)) - 0.03);
}

TEST(ColorMatchTest, ContrastIsNeitherLostNorMoreThanDoubled) {
  const Colors own = Cloud(1, {0.5, 0.45, 0.4}, kBrickAxes * 0.3);
  const auto contrast = [&](const Colors& reference) {
    return cv::norm(SpreadOf(own, MatchColors(own, reference, true)).second) /
           cv::norm(SpreadOf(own, ColorChange::eye()).second);
  };
  EXPECT_NEAR(contrast({{0.3, 0.5, 0.7}}), 0.8, 0.08);
  EXPECT_NEAR(contrast(Cloud(2, {0.5, 0.5, 0.5}, kBrickAxes * 2)), 2, 0.05);
}

}  // namespace
}  // namespace texsynth
