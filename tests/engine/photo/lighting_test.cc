#include "engine/photo/lighting.h"

#include <gtest/gtest.h>

#include "engine/network/exponential.h"
#include "engine/photo/logarithm.h"
#include "tests/engine/photo/scenes.h"

namespace texsynth {
namespace {

TEST(Lighting, ASoftPatchOfShadeIsLifted) {
  const auto light = [](int x, int y) {
    return 1 - 0.5 * std::exp(-((x - 150) * (x - 150) + (y - 120) * (y - 120)) / 5000.0);
  };
  const Features picture = Lit(Gravel({480, 360}, 3), light);
  const cv::Mat3f gains = FindLighting(picture, AllOf(picture)).gains;
  ASSERT_FALSE(gains.empty());
  const auto relit = [&](int x, int y) {
    return light(x, y) * gains(y * gains.rows / 360, x * gains.cols / 480)[1];
  };
  EXPECT_NEAR(relit(150, 120) / relit(380, 270), 1, 0.2);
}

TEST(Lighting, TheTonesOfLargeSquaresAreNotLight) {
  const Features picture =
      Lit(Gravel({480, 360}, 3), [](int x, int y) { return (x / 60 + y / 60) % 2 == 0 ? 1 : 0.5; });
  EXPECT_TRUE(FindLighting(picture, AllOf(picture)).gains.empty());
}

TEST(Logarithm, AgreesWithTheLibrary) {
  for (const double value : {1e-4, 0.3, 0.5, 1.0, 1.99, 271.0}) {
    EXPECT_NEAR(Log(value), std::log(value), 1e-7);
  }
}

TEST(Exponential, AgreesWithTheLibrary) {
  for (const float value : {-4.F, -0.7F, 0.F, 0.2F, 4.F})
    EXPECT_NEAR(Exponential(value) / std::exp(value), 1, 1e-3);
}

}  // namespace
}  // namespace texsynth
