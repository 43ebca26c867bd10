#include "engine/analysis/lag_sums.h"

#include <gtest/gtest.h>

#include <opencv2/core.hpp>

#include "engine/image/points.h"
#include "tests/support/runners.h"
#include "tests/support/simd_targets.h"

namespace texsynth {
namespace {

int PlainSum(const cv::Mat1s& plane, cv::Point shift) {
  const cv::Rect whole({}, plane.size());
  int sum = 0;
  ForPoints(whole & (whole - shift), [&](cv::Point at) { sum += plane(at) * plane(at + shift); });
  return sum;
}

TEST(LagSumsTest, AreExactAtAnySizeOnEveryInstructionSet) {
  for (const cv::Size size : {cv::Size(1, 1), {3, 20}, {12, 7}, {41, 77}, {256, 250}}) {
    Random random(size.width);
    std::array<cv::Mat1s, 2> planes = {cv::Mat1s(size), cv::Mat1s(size)};
    for (cv::Mat1s& plane : planes) {
      for (int16_t& value : plane) value = static_cast<int16_t>(random.Between(-64, 64));
    }
    const cv::Size reach = size * 2 / 3;
    ForEachSimdTarget([&] {
      const cv::Mat2i sums = LagSums(planes[0], planes[1], reach, TestContext().runner());
      ASSERT_EQ(sums.size(), cv::Size(reach.width + 1, 2 * reach.height + 1));
      for (int tries = 0; tries < 12; ++tries) {
        const cv::Point shift(random.Between(0, reach.width),
                              random.Between(-reach.height, reach.height));
        EXPECT_EQ(sums(reach.height + shift.y, shift.x),
                  cv::Vec2i(PlainSum(planes[0], shift), PlainSum(planes[1], shift)))
            << size << " " << shift;
      }
    });
  }
}

}  // namespace
}  // namespace texsynth
