#include <gtest/gtest.h>

#include <opencv2/core.hpp>
#include <opencv2/imgproc.hpp>

#include "engine/analysis/sample.h"
#include "engine/image/rgba.h"
#include "engine/render/interpolate.h"
#include "engine/render/jacobians.h"
#include "engine/render/preview.h"
#include "engine/render/renderer.h"
#include "engine/render/splat.h"
#include "engine/render/view_positions.h"
#include "tests/engine/render/views.h"
#include "tests/support/noise.h"
#include "tests/support/runners.h"
#include "tests/support/simd_targets.h"
#include "tests/support/status.h"

namespace texsynth {
namespace {

// Unit vectors in all directions of the upper half, as 16-bit RGB.
cv::Mat3w RandomNormals(cv::Size size) {
  Random random(1);
  cv::Mat3w normals(size);
  for (cv::Vec3w& pixel : normals) {
    const cv::Vec3d normal =
        cv::normalize(cv::Vec3d(random.Unit() - 0.5, random.Unit() - 0.5, 0.6));
    pixel = (normal + cv::Vec3d::all(1)) * 32767.5;
  }
  return normals;
}

TEST(RendererTest, NeedsOnlyThePartOfALargeAtlasThatItNames) {
  const Context context = TestContext();
  const Atlas atlas = OneView({400, 300}, Turn::eye(), {1.03, 0.01, 0, 0.98});
  SourceMap sources(64, 64);
  for (int i = 0; i < 64 * 64; ++i)
    sources(i) = SourceAt(cv::Point(i % 64, i / 64) +
                          (i % 64 < 32 ? cv::Point(32, 40) : cv::Point(192, 170)));
  Mapping mapping{atlas, {sources.size()}, sources};
  mapping.blend_radius = 12;
  // The right piece is warped.
  mapping.fractions = cv::Mat_<Fraction>::zeros(sources.size());
  mapping.fractions.colRange(32, 64) = Fraction(40, -70);
  const Renderer renderer = *Renderer::Create(mapping, *UsablePixels(atlas, context), context);
  EXPECT_LT(cv::countNonZero(renderer.BlocksRead(MapOf(Role::kRoughness, sources))),
            cv::countNonZero(renderer.BlocksRead(MapOf(Role::kHeight, sources))));
  cv::Mat1w heights(300, 400);
  cv::extractChannel(RandomNormals(heights.size()), heights, 0);
  for (const Map& map : {Map{"color", Role::kBaseColor, {ColorNoise({400, 300}, 1, 255)}},
                         Map{"normal", Role::kNormalGl, {RandomNormals({400, 300})}},
                         Map{"height", Role::kHeight, {heights}}}) {
    const cv::Mat1b& blocks = renderer.BlocksRead(map);
    ASSERT_FALSE(blocks.empty());
    EXPECT_LT(cv::countNonZero(blocks), Area(blocks.size()) / 4);
    const AtlasMap part = *AtlasMap::Create(atlas, {map}, false, context, blocks);
    EXPECT_EQ(cv::norm(part.map().image.pixels.colRange(320, 380), cv::NORM_INF), 0) << map.name;
    EXPECT_EQ(cv::norm(renderer.Render(part, context)->image.pixels, Rendered(mapping, map),
                       cv::NORM_INF),
              0)
        << map.name;
  }
}

// A 64x64 canvas whose left half comes from the top of a 64x160 atlas and right half from below.
class BlendTest : public testing::Test {
 protected:
  static constexpr int kRadius = 12;

  cv::Mat Blended(const Map& atlas, const cv::Mat1b& locked = {}) {
    SourceMap sources(64, 64);
    for (int i = 0; i < 64 * 64; ++i)
      sources(i) = SourceAt({i % 64, i / 64 + (i % 64 < 32 ? 0 : 96)});
    Mapping mapping{OneView({64, 160}), {sources.size()}, sources, {}, locked};
    copied_ = Rendered(mapping, atlas);
    mapping.blend_radius = kRadius;
    return Rendered(mapping, atlas);
  }

  static cv::Mat1w TwoTones() {
    cv::Mat1w tones(160, 64, 20000);
    tones.rowRange(80, 160) = 24000;
    return tones;
  }

  cv::Mat copied_;
};

TEST_F(BlendTest, TurnsAStepIntoARampAndLeavesTheRestExact) {
  const cv::Mat1w pixels = Blended(MapOf(Role::kRoughness, TwoTones()));
  for (int x = 1; x < 64; ++x) {
    EXPECT_GE(pixels(32, x), pixels(32, x - 1));
    EXPECT_LT(pixels(32, x) - pixels(32, x - 1), 4000 / 4);
  }
  EXPECT_EQ(pixels(32, 31 - kRadius), 20000);
  EXPECT_EQ(pixels(32, 32 + kRadius), 24000);
}

TEST_F(BlendTest, PutsTheWholeRampOnTheSideThatIsNotLocked) {
  cv::Mat1b locked(64, 64, uint8_t{0});
  locked.colRange(0, 32) = 255;
  const cv::Mat1w pixels = Blended(MapOf(Role::kRoughness, TwoTones()), locked);
  EXPECT_EQ(cv::countNonZero(pixels.colRange(0, 32) != 20000), 0);
  EXPECT_NEAR(pixels(32, 32), 20000, 1000);
}

TEST_F(BlendTest, LeavesMapsThatDoNotMix) {
  for (const Role role : {Role::kOther, Role::kOpacity, Role::kMetallic}) {
    const cv::Mat pixels = Blended(MapOf(role, TwoTones()));
    EXPECT_EQ(cv::norm(pixels, copied_), 0);
  }
}

TEST_F(BlendTest, KeepsAlphaAndTheColourUnderZeroAlpha) {
  Features atlas = ColorNoise({64, 160}, 1);
  for (int i = 0; i < 64 * 160; ++i) atlas(i)[3] = i % 3 * 100;
  const Features pixels = Blended(MapOf(Role::kBaseColor, atlas));
  const Features copied = copied_;
  EXPECT_GT(cv::norm(pixels, copied), 0);
  for (int i = 0; i < 64 * 64; ++i) {
    ASSERT_EQ(pixels(i)[3], copied(i)[3]);
    ASSERT_TRUE(copied(i)[3] > 0 || pixels(i) == copied(i));
  }
}

TEST_F(BlendTest, RampsAStepInAnyOneChannel) {
  const cv::Mat1w ramp = Blended(MapOf(Role::kRoughness, TwoTones()));
  for (int stepped = 0; stepped < 4; ++stepped) {
    Map map = MapOf(Role::kBaseColor, cv::Mat4w(160, 64, cv::Vec4w::all(30000)));
    map.channels[3] = Role::kRoughness;
    cv::insertChannel(TwoTones(), map.image.pixels, stepped);
    cv::Mat channel;
    cv::extractChannel(Blended(map), channel, stepped);
    EXPECT_EQ(cv::norm(channel, ramp), 0) << stepped;
  }
}

TEST_F(BlendTest, BlendsASmoothAlphaBesideNormals) {
  cv::Mat packed = Convert(RandomNormals({64, 160}), CV_16U, 4);
  cv::insertChannel(TwoTones(), packed, 3);
  cv::Mat alpha;
  cv::extractChannel(Blended(MapOf(Role::kNormalGl, packed)), alpha, 3);
  EXPECT_EQ(cv::norm(alpha, Blended(MapOf(Role::kRoughness, TwoTones()))), 0);
}

TEST_F(BlendTest, KeepsNormalsAtUnitLength) {
  const cv::Mat pixels = Blended(MapOf(Role::kNormalGl, RandomNormals({64, 160})));
  EXPECT_GT(cv::norm(pixels, copied_), 0);
  ExpectLength(pixels, 1);
}

template <typename T>
void CheckAddChanges(int channels, const NormalEncoding* normals) {
  constexpr int kCount = 4 * kSplatLanes;
  const cv::Mat before =
      Convert(ColorNoise({kCount, 1}, channels), cv::DataType<T>::depth, channels);
  Random random(channels);
  cv::Mat1f field(channels, kCount);
  // In halves, which are ties. A third of the pixels are left alone, and so is the last of four
  // channels.
  for (int i = 0; i < channels * kCount; ++i)
    field(i) = i % kCount % 3 == 0 ? 0 : random.Between(-300, 300) / 2.F;
  Changes changes = {};
  for (int c = 0; c < std::min(channels, 3); ++c) changes[c] = field[c];
  cv::Mat expected = before.clone();
  for (int x = 0; x < kCount; ++x) {
    T* pixel = expected.ptr<T>(0, x);
    for (int c = 0; c < std::min(channels, 3); ++c)
      pixel[c] = cv::saturate_cast<T>(pixel[c] + field(c, x));
    if (normals != nullptr && !std::equal(pixel, pixel + channels, before.ptr<T>(0, x)))
      normals->Normalize(pixel, normals->Length(before.ptr<T>(0, x)));
  }
  ForEachSimdTarget([&] {
    cv::Mat pixels = before.clone();
    AddChanges(changes, kCount, channels, normals, pixels.ptr<T>());
    EXPECT_EQ(cv::norm(pixels, expected, cv::NORM_INF), 0) << channels;
  });
}

TEST(SumSplatsTest, AgreesWithPlainSumsOnEveryTarget) {
  Random random(1);
  cv::Mat1f kernels(40, 70);
  for (float& value : kernels) value = static_cast<float>(random.Unit() - 0.5);
  std::vector<Splat> splats(9);
  for (Splat& splat : splats) {
    splat.origin = random.Between(-8, 20) * kernels.cols + random.Between(-16, 30);
    for (float& gain : splat.gains) gain = static_cast<float>(random.Between(-99, 99)) / 7;
  }
  const cv::Point tile(kSplatLanes, 2 * kSplatRows);
  for (int planes = 1; planes <= 4; ++planes) {
    cv::Mat1f expected(kSplatRows * planes, 3 * kSplatLanes, 0.F);
    for (const Splat& splat : splats) {
      for (int row = 0; row < expected.rows; ++row) {
        const int first = splat.origin + (tile.y + row / planes) * kernels.cols;
        for (int x = tile.x; x < tile.x + kSplatLanes; ++x)
          expected(row, x) += splat.gains[row % planes] * kernels(first + x);
      }
    }
    ForEachSimdTarget([&] {
      cv::Mat1f field(expected.size(), 0.F);
      SumSplats(splats, kernels, tile, planes, field);
      EXPECT_EQ(cv::norm(field, expected, cv::NORM_INF), 0) << planes;
    });
  }
}

TEST(AddChangesTest, AgreesWithPlainSumsOnEveryTarget) {
  const NormalEncoding bytes = {127.5F, 127.5F};
  const NormalEncoding words = {32767.5F, 32767.5F};
  for (int channels = 1; channels <= 4; ++channels) {
    CheckAddChanges<uint8_t>(channels, nullptr);
    CheckAddChanges<uint16_t>(channels, nullptr);
    if (channels < 3) continue;
    CheckAddChanges<uint8_t>(channels, &bytes);
    CheckAddChanges<uint16_t>(channels, &words);
  }
}

TEST(MembraneTest, RecoversAKnownSurfaceInHolesOfAnyShape) {
  const cv::Size size(151, 90);
  cv::Mat1b frame(size, uint8_t{0});
  frame(cv::Rect(25, 15, 100, 60)) = 255;
  cv::Mat1b disc(size, 255);
  cv::circle(disc, {20, 40}, 38, 0, cv::FILLED);
  Random random(1);
  cv::Mat1b specks(size);
  for (uint8_t& lock : specks) lock = random.Below(3) == 0 ? 255 : 0;
  for (const cv::Mat1b& locked : {frame, disc, specks}) {
    for (const Canvas canvas : {Canvas{size}, {size, true, false}, {size, true, true}}) {
      const auto wanted = [&](cv::Point at) {
        return locked(at) != 0 ? 0.F : 40 + 20 * std::sin(at.x / 30.F) + at.y / 3.F;
      };
      const Membrane membrane(locked, canvas);
      Membrane::Values sources(membrane.size());
      for (int i = 0; i < 2 * size.area(); ++i) {
        const cv::Point at(i / 2 % size.width, i / 2 / size.width);
        if (cv::Point next = at + cv::Point(i % 2, 1 - i % 2); canvas.Locate(next))
          membrane.AddStep(at, next, cv::Vec4f(0, 1) * (wanted(next) - wanted(at)), sources);
      }
      const Membrane::Values values = membrane.Solve(sources);
      float worst = 0;
      for (int y = 0; y < size.height; ++y) {
        for (int i = membrane.RowStart(y); i < membrane.RowStart(y + 1); ++i)
          worst = std::max(worst, std::abs(values[i][1] - wanted({membrane.ColumnOf(i), y})));
      }
      EXPECT_LT(worst, 1);  // One level of eight bits.
    }
  }
}

TEST(InterpolateTest, AgreesWithOpenCvAndIsTheSameOnEveryTarget) {
  Random random(1);
  cv::Mat2f positions(20, 50);
  for (cv::Vec2f& at : positions) {
    // In quarters, so that many are whole on one axis or both.
    for (float& value : at.val) value = random.Between(-30, 150) / 4.F;
  }
  for (int i = 0; i < 24; ++i) {
    const bool is_cubic = i >= 12;
    const int depth = std::array{CV_8U, CV_16U, CV_32F}[i / 4 % 3];
    const cv::Mat image = Convert(ColorNoise({31, i % 12 == 0 ? 3 : 27}, i), depth, i % 4 + 1);
    cv::Mat expected;
    cv::remap(image, expected, positions, cv::noArray(),
              is_cubic ? cv::INTER_CUBIC : cv::INTER_LANCZOS4, cv::BORDER_REPLICATE);
    cv::Mat first;
    ForEachSimdTarget([&] {
      cv::Mat result(positions.size(), image.type());
      (is_cubic ? InterpolateCubic : InterpolateLanczos)(image, positions, result);
      if (first.empty()) first = result;
      EXPECT_EQ(cv::norm(result, first, cv::NORM_INF), 0);
    });
    EXPECT_LE(cv::norm(first, expected, cv::NORM_INF), depth == CV_32F ? 1e-5 : 1) << i;
  }
}

TEST(InterpolateTest, LabelsKeepAStraightOutlineAndAThinLine) {
  // A diagonal outline between two labels, and a line of a third.
  cv::Mat1w labels(24, 24);
  for (int i = 0; i < 24 * 24; ++i) labels(i) = i % 24 == 2 ? 900 : i % 24 > i / 24 ? 300 : 7;
  constexpr int kZoom = 5;
  cv::Mat2f positions(labels.size() * kZoom);
  for (int y = 0; y < positions.rows; ++y) {
    for (int x = 0; x < positions.cols; ++x) positions(y, x) = cv::Vec2f(x, y) / kZoom;
  }
  cv::Mat1w result(positions.size());
  InterpolateLabels(labels, positions, result);
  for (int y = 6 * kZoom; y < 20 * kZoom; ++y) {
    EXPECT_EQ(cv::countNonZero(result.row(y) == 900), kZoom) << y;
    // The nearest pixel would stray by half a pixel each way.
    EXPECT_NEAR(cv::countNonZero(result.row(y) != 300), y + 3, 1) << y;
    if (y % kZoom != 0) continue;
    for (int x = 0; x < labels.cols; ++x) EXPECT_EQ(result(y, x * kZoom), labels(y / kZoom, x));
  }
}

TEST(ViewTest, EveryInstructionSetMovesFloatsAsDoublesAreMoved) {
  Atlas atlas = OneView({300, 200}, Turn::eye(), {1.1, 0.03, 0, 0.95});
  Original& sample = atlas.samples[0];
  sample.wrap_margin = {40, 0};
  sample.deformation.create(5, 7);
  Random random(1);
  for (cv::Vec2f& offset : sample.deformation) offset = cv::Vec2d(random.Unit(), random.Unit()) * 6;
  // A row that leaves the sample at both ends, and then scattered positions.
  std::vector<cv::Vec2f> positions(203);
  for (int i = 0; i < std::ssize(positions); ++i)
    positions[i] =
        i < 130 ? cv::Vec2d(3 * i - 9, 50) : cv::Vec2d(random.Unit(), random.Unit()) * 300;
  std::vector<cv::Vec2d> expected(positions.begin(), positions.end());
  MoveToSample(sample, atlas.views[0], expected);
  std::vector<cv::Vec2f> first;
  ForEachSimdTarget([&] {
    std::vector<cv::Vec2f> moved = positions;
    MoveToSample(sample, atlas.views[0], moved);
    if (first.empty()) first = moved;
    EXPECT_EQ(moved, first);
  });
  for (size_t i = 0; i < first.size(); ++i)
    EXPECT_LT(cv::norm(static_cast<cv::Vec2d>(first[i]) - expected[i]), 1e-3) << i;
}

TEST(JacobiansTest, EveryInstructionSetFindsEachPiecesWarpBesideACut) {
  const std::array warps = {cv::Matx22d(1.25, 0.125, -0.25, 0.75), cv::Matx22d(1, 0, 0.5, 1)};
  const cv::Size size(37, 3);
  Mapping mapping{OneView({300, 200}), {size}, SourceMap(size), cv::Mat_<Fraction>(size)};
  const auto piece = [](int x) { return x < 20 ? 0 : 1; };
  for (int y = 0; y < size.height; ++y) {
    for (int x = 0; x < size.width; ++x)
      mapping.Set({x, y}, warps[piece(x)] * cv::Vec2d(x, y) + cv::Vec2d(50 + 90 * piece(x), 50));
  }
  ForEachSimdTarget([&] {
    PlanarRow jacobians;
    MeasureJacobians(mapping, 0, {0, size.width}, jacobians);
    for (int x = 0; x < size.width; ++x) {
      for (int e = 0; e < 4; ++e) EXPECT_EQ(jacobians[e][x], warps[piece(x)].val[e]) << x;
    }
  });
}

TEST(ViewTest, FollowsASteepPerspectiveAtEveryPixel) {
  Atlas atlas = OneView({200, 200});
  atlas.samples[0].straightening = {{150, 100}, {3, 0, 10, 0.4, 1.5, 10, 0.012, 0, 1}};
  atlas.views = {MakeView(atlas, 0)};
  cv::Mat1f ramp(200, 200);
  for (int x = 0; x < ramp.cols; ++x) ramp.col(x) = x;
  const cv::Mat1f seen = Viewed(atlas, MapOf(Role::kHeight, ramp)).map().image.pixels;
  for (int x = 0; x < seen.cols; ++x)
    EXPECT_NEAR(seen(50, x), (3 * x + 10) / (0.012 * x + 1), 0.05) << x;
}

TEST(ViewTest, WarpsAllMapsAlikeAndMixesNoIdentifiers) {
  cv::Mat1w ramp(80, 80);
  for (int i = 0; i < 80 * 80; ++i) ramp(i) = i % 80 * 700;
  const Atlas atlas = OneView(ramp.size(), Turn::eye(), {1.1, 0.03, 0, 0.95});
  ASSERT_OK_AND_ASSIGN(const cv::Mat1b usable, UsablePixels(atlas, TestContext()));
  ASSERT_EQ(usable.size(), cv::Size(90, 76));
  EXPECT_EQ(usable(75, 0), 0);
  const cv::Mat1w labels = Viewed(atlas, MapOf(Role::kOther, ramp)).map().image.pixels;
  const cv::Mat heights = Viewed(atlas, MapOf(Role::kHeight, ramp)).map().image.pixels;
  EXPECT_LE(cv::norm(heights, labels, cv::NORM_INF, usable), 400);
  for (const uint16_t value : labels) ASSERT_EQ(value % 700, 0);
  ExpectLength(Viewed(atlas, MapOf(Role::kNormalDx, RandomNormals(ramp.size()))).map().image.pixels,
               1);
}

TEST(ViewTest, EqualizingRemovesAGradientFromColourAlone) {
  cv::Mat1b lit(128, 128);
  for (int i = 0; i < 128 * 128; ++i) lit(i) = 60 + i % 128;
  Atlas atlas = OneView(lit.size());
  atlas.samples[0].equalize_radius = 12;
  const cv::Mat1b even = Viewed(atlas, MapOf(Role::kBaseColor, lit)).map().image.pixels;
  EXPECT_NEAR(even(64, 24), even(64, 104), 4);
  EXPECT_EQ(cv::norm(Viewed(atlas, MapOf(Role::kHeight, lit)).map().image.pixels, lit), 0);
}

TEST(RendererTest, AWarpedPieceIsInterpolatedAndIsNoSeam) {
  cv::Mat1w ramp(40, 80);
  for (int i = 0; i < 40 * 80; ++i) ramp(i) = i % 80 * 700;
  Mapping mapping{OneView(ramp.size()), {{48, 32}}, SourceMap(32, 48), cv::Mat_<Fraction>(32, 48)};
  mapping.blend_radius = 6;
  const auto across = [](int x) { return 4.1 + 1.25 * x; };
  for (int i = 0; i < 32 * 48; ++i) mapping.Set({i % 48, i / 48}, cv::Vec2d(across(i % 48), 9));
  const cv::Mat1w heights = Rendered(mapping, MapOf(Role::kHeight, ramp));
  const cv::Mat1w labels = Rendered(mapping, MapOf(Role::kOther, ramp));
  for (int x = 0; x < 48; ++x) {
    EXPECT_NEAR(heights(16, x), across(x) * 700, 60);
    EXPECT_EQ(labels(16, x), cvRound(across(x)) * 700);
  }
}

TEST(FeaturesTest, ShowAFaintHeightMapUnlessItsWeightIsZero) {
  cv::Mat1w height(32, 32, 30000);
  height.rowRange(0, 16) = 30400;
  const Material material = {MapOf(Role::kBaseColor, cv::Mat1b(32, 32, 90)),
                             MapOf(Role::kHeight, height)};
  const cv::Mat1b usable(32, 32, 255);
  ASSERT_OK_AND_ASSIGN(Features features, MakeFeatures(material, usable, {}, TestContext()));
  EXPECT_GT(std::abs(features(0, 0)[0] - features(31, 0)[0]), 50);
  ASSERT_OK_AND_ASSIGN(features,
                       MakeFeatures(material, usable, {{Role::kHeight, 0}}, TestContext()));
  EXPECT_EQ(features(0, 0), features(31, 0));
  EXPECT_TRUE(RefusedWith(
      MakeFeatures(material, usable, {{Role::kHeight, 0}, {Role::kBaseColor, 0}}, TestContext()),
      "weight 0"));
}

TEST(FeaturesTest, DoNotClipBrightFloats) {
  cv::Mat1f light(32, 32, 40.F);
  light.rowRange(0, 16) = 90;
  const Features rgba = ToRgba(light, FeatureRange(light));
  EXPECT_EQ(rgba(0, 0), cv::Vec4b(255, 255, 255, 255));
  EXPECT_EQ(rgba(31, 0), cv::Vec4b(0, 0, 0, 255));
  EXPECT_LT(cv::norm(FromRgba(rgba, FeatureRange(light), CV_32F), light, cv::NORM_INF), 1e-4);
}

TEST(AtlasTest, HoldsEverySampleAtTheDeepestType) {
  ASSERT_OK_AND_ASSIGN(const auto regions, LayOutRegions({{4, 4}, {9, 2}}));
  const cv::Mat4w atlas = Pack(std::vector<cv::Mat>{cv::Mat(cv::Mat3b(4, 4, cv::Vec3b(1, 2, 3))),
                                                    cv::Mat2w(2, 9, cv::Vec2w(7, 8))},
                               regions);
  EXPECT_EQ(atlas(regions[0].tl()), cv::Vec4w(257, 514, 771, 65535));
  EXPECT_EQ(atlas(regions[1].tl()), cv::Vec4w(7, 7, 7, 8));
  EXPECT_TRUE(RefusedWith(LayOutRegions(std::vector<cv::Size>(16, {8192, 8192})), "do not fit"));
}

TEST(PreviewTest, LightsSlopesThatFaceUpInEitherConvention) {
  const cv::Mat3b green_high(8, 8, cv::Vec3b(128, 218, 218));
  const auto shade = [&](Role role) {
    const Features view =
        TiledView({Thumbnail(MapOf(Role::kBaseColor, cv::Mat1b(8, 8, 100)), {8, 8}),
                   Thumbnail(MapOf(role, green_high), {8, 8})});
    EXPECT_EQ(view.size(), cv::Size(24, 24));
    return view(20, 20)[0];
  };
  EXPECT_GT(shade(Role::kNormalGl), 120);
  EXPECT_LT(shade(Role::kNormalDx), 40);
}

}  // namespace
}  // namespace texsynth
