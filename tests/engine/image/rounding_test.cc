#include "engine/image/rounding.h"

#include <gtest/gtest.h>

#include <cmath>
#include <opencv2/core.hpp>

namespace texsynth {
namespace {

TEST(SaturatedTest, AgreesWithOpenCvOnTiesAndBesideThem) {
  for (int halves = -140000; halves <= 140000; ++halves) {
    const float tie = static_cast<float>(halves) / 2;
    for (const float value : {std::nextafter(tie, -INFINITY), tie, std::nextafter(tie, INFINITY)}) {
      ASSERT_EQ(Saturated<uint8_t>(value), cv::saturate_cast<uint8_t>(value)) << value;
      ASSERT_EQ(Saturated<uint16_t>(value), cv::saturate_cast<uint16_t>(value)) << value;
      ASSERT_EQ(Saturated<int16_t>(value), cv::saturate_cast<int16_t>(value)) << value;
    }
  }
}

TEST(SaturatedTest, HoldsValuesOfAnySizeToTheRange) {
  for (const float value : {1e6F, 1.3e7F, 3e7F, 3e9F, 1e38F, INFINITY}) {
    EXPECT_EQ(Saturated<int16_t>(value), INT16_MAX) << value;
    EXPECT_EQ(Saturated<int16_t>(-value), INT16_MIN) << value;
  }
}

}  // namespace
}  // namespace texsynth
