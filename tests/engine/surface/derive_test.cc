#include "engine/surface/derive.h"

#include <gtest/gtest.h>

#include "engine/image/probes.h"
#include "engine/surface/resample.h"
#include "engine/surface/tilt.h"
#include "tests/support/hills.h"
#include "tests/support/noise.h"
#include "tests/support/runners.h"
#include "tests/support/status.h"

namespace texsynth {
namespace {

const cv::Size kSize(160, 96);
const Canvas kTorus{kSize, true, true};

cv::Mat3f Signed(const cv::Mat& normals) {
  cv::Mat3f vectors;
  normals.convertTo(vectors, CV_32F, 2 / FullScale(normals.depth()), -1);
  return vectors;
}

cv::Mat3f NormalsOfMap(const cv::Mat& heights, double depth, Role role) {
  return Signed(*NormalsOf(*HeightsOfMap(heights, 0, depth, kTorus, TestContext()), role, CV_16U,
                           TestContext()));
}

TEST(DeriveTest, NormalsAreTheSlopesOfTheHeightAcrossTheWrapToo) {
  for (const Role role : {Role::kNormalGl, Role::kNormalDx})
    EXPECT_LT(MostApart(NormalsOfMap(Hills(kSize), 12, role), TrueNormals(Hills(kSize) * 12, role)),
              1e-4);
}

TEST(DeriveTest, AGentleHeightOfEightBitsGivesNoTerraces) {
  const cv::Mat1f gentle = Hills(kSize) * 12;
  const cv::Mat1b rounded = gentle;
  const cv::Mat3f truth = TrueNormals(gentle, Role::kNormalGl);
  const cv::Mat1f steps = rounded;
  const double terraced = cv::norm(TrueNormals(steps, Role::kNormalGl), truth);
  for (const cv::Mat& heights : {static_cast<cv::Mat>(rounded), Convert(rounded, CV_16U, 1)})
    EXPECT_LT(cv::norm(NormalsOfMap(heights, 255, Role::kNormalGl), truth), terraced / 3);
}

TEST(DeriveTest, TheGroundBesideAnEdgeStaysFlat) {
  cv::Mat1b heights(kSize, 40);
  heights.colRange(50, 90) = 200;
  EXPECT_LT(MostApart(NormalsOfMap(heights, 255, Role::kNormalGl),
                      TrueNormals(cv::Mat1f(heights), Role::kNormalGl)),
            1e-4);
}

TEST(DeriveTest, HeightFromLeaningNormalsHasNoSlant) {
  const cv::Mat1f hills = Hills(kSize) * 6 - 3;
  for (const Role role : {Role::kNormalGl, Role::kNormalDx}) {
    cv::Mat3f normals = TrueNormals(hills, role);
    for (cv::Vec3f& normal : normals)
      normal = cv::normalize(normal + cv::Vec3f(0.2F, -0.1F, 0) * normal[2]);
    for (const Canvas& tiling : {kTorus, Canvas()}) {
      ASSERT_OK_AND_ASSIGN(const HeightField field,
                           HeightsOfNormals(MapOf(role, normals), tiling, TestContext()));
      EXPECT_LT(MostApart(field.heights, hills), 0.5);
    }
  }
}

TEST(DeriveTest, NormalsTellTheDepthOfAHeightIfTheyBelongToIt) {
  const Map normals = MapOf(Role::kNormalGl, TrueNormals(Hills(kSize * 2) * 20, Role::kNormalGl));
  EXPECT_NEAR(DepthByNormals(Hills(kSize), 0, normals).value_or(0), 10, 0.2);
  EXPECT_NEAR(DepthByNormals(cv::Mat1f(1 - Hills(kSize)), 0, normals).value_or(0), -10, 0.2);
  EXPECT_FALSE(DepthByNormals(ColorNoise(kSize, 1), 0, normals));
}

TEST(DeriveTest, FineFeaturesAreTakenToBeShallow) {
  const cv::Mat1f broad = Hills({128, 128});
  EXPECT_EQ(UsualDepth(broad, 0), 8);
  EXPECT_NEAR(UsualDepth(cv::Mat1f(broad * 4), 0), 2, 0.01);
  EXPECT_LT(UsualDepth(cv::repeat(Hills({32, 32}), 16, 16), 0), 4);
}

TEST(DeriveTest, OcclusionDarkensTheFootOfAWallAcrossTheWrap) {
  cv::Mat1f heights(kSize, 0.F);
  heights.colRange(0, 40) = 20;
  ASSERT_OK_AND_ASSIGN(const cv::Mat1b tiled, OcclusionOf({heights, true, true}, TestContext()));
  ASSERT_OK_AND_ASSIGN(const cv::Mat1b alone, OcclusionOf({heights}, TestContext()));
  EXPECT_EQ(tiled(9, 20), 255);
  EXPECT_EQ(tiled(9, 100), 255);
  // The wall hides nearly half of the sky.
  EXPECT_NEAR(tiled(9, 40), 145, 20);
  EXPECT_NEAR(tiled(9, 159), tiled(9, 40), 3);
  EXPECT_EQ(alone(9, 159), 255);
}

TEST(TiltTest, APlaneIsRemovedOnlyOnAnAxisThatDoesNotTile) {
  cv::Mat1f ramp(kSize);
  for (int x = 0; x < ramp.cols; ++x) ramp.col(x) = 0.05 * (x - 79.5);
  cv::Mat tiling = Hills(kSize);
  cv::Mat sloping = Hills(kSize) + ramp;
  for (cv::Mat* heights : {&tiling, &sloping})
    ASSERT_OK(RemoveTilt(Probes(kSize), 0, TestContext(), *heights));
  EXPECT_EQ(MostApart(tiling, Hills(kSize)), 0);
  EXPECT_LT(MostApart(sloping, Hills(kSize)), 0.1);
}

cv::Mat Resized(const Map& map, cv::Size size, bool is_srgb = false, const cv::Mat& opacity = {}) {
  return Resample(map, is_srgb, opacity, {size, true, true}, TestContext()).value();
}

TEST(ResampleTest, ASmoothTileIsTheSameTileAtAnySize) {
  for (const cv::Size size : {cv::Size(101, 64), {400, 333}, {160, 50}})
    EXPECT_LT(MostApart(Resized(MapOf(Role::kHeight, Hills(kSize)), size), Hills(size)), 3e-3)
        << size;
}

TEST(ResampleTest, FineStripesBecomeTheirMeanInLinearLight) {
  cv::Mat1b stripes(kSize, 0);
  for (int x = 0; x < stripes.cols; x += 2) stripes.col(x) = 255;
  const cv::Size size(59, 35);
  EXPECT_LE(MostApart(Resized(MapOf(Role::kBaseColor, stripes), size, true), cv::Mat1b(size, 188)),
            1);
  EXPECT_LE(MostApart(Resized(MapOf(Role::kRoughness, stripes), size), cv::Mat1b(size, 128)), 1);
}

TEST(ResampleTest, AnEdgeDoesNotRing) {
  cv::Mat1b edge(kSize, 50);
  edge.colRange(30, 91) = 200;
  for (const cv::Size size : {cv::Size(70, 40), {500, 100}})
    EXPECT_TRUE(
        cv::checkRange(Resized(MapOf(Role::kBaseColor, edge), size, true), true, nullptr, 50, 201));
}

TEST(ResampleTest, NormalsStayThoseOfTheSurfaceAndKeepTheirLength) {
  const auto normals = [](cv::Size size) {
    const cv::Mat1f heights = Hills(size) * std::sqrt(size.area()) / 12;
    return cv::Mat3f(TrueNormals(heights, Role::kNormalGl) * 0.9);
  };
  for (const cv::Size size : {kSize / 2, kSize * 2, cv::Size(320, 96)})
    EXPECT_LT(MostApart(Resized(MapOf(Role::kNormalGl, normals(kSize)), size), normals(size)), 0.02)
        << size;
}

TEST(ResampleTest, ACutOutGetsNoFringe) {
  const cv::Rect leaf(31, 21, 50, 40);
  cv::Mat4b rgba(kSize, cv::Vec4b());
  rgba(leaf) = cv::Vec4b(60, 220, 90, 255);
  cv::Mat opacity;
  cv::extractChannel(rgba, opacity, 3);
  for (const cv::Size size : {cv::Size(50, 30), {370, 222}}) {
    cv::Mat alpha;
    cv::extractChannel(Resized(MapOf(Role::kBaseColor, rgba), size), alpha, 3);
    const cv::Mat3b green(size, {60, 220, 90});
    const cv::Mat own = Convert(Resized(MapOf(Role::kBaseColor, rgba), size, true), CV_8U, 3);
    const cv::Mat apart =
        Resized(MapOf(Role::kBaseColor, Convert(rgba, CV_8U, 3)), size, true, opacity);
    EXPECT_LE(cv::norm(own, green, cv::NORM_INF, alpha > 0), 1);
    EXPECT_LE(cv::norm(apart, green, cv::NORM_INF, alpha > 0), 1);
  }
}

TEST(ResampleTest, NoMaskedPixelReachesAUsableOne) {
  cv::Mat1b mask(kSize, 255);
  mask({0, 40, 7, 9}) = 0;
  for (const cv::Size size : {cv::Size(50, 30), {370, 222}}) {
    const cv::Mat1b usable = ResampleMask(mask, {size, true, true});
    const cv::Mat stain = Resized(MapOf(Role::kHeight, cv::Mat1f(~mask)), size);
    EXPECT_EQ(cv::norm(stain, cv::NORM_INF, usable), 0);
    EXPECT_GT(cv::countNonZero(usable), 0.9 * size.area());
  }
}

}  // namespace
}  // namespace texsynth
