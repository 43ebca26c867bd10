#include "engine/image/box_reduction.h"

#include <opencv2/core.hpp>
#include <opencv2/imgproc.hpp>

#include "tests/support/noise.h"
#include "tests/support/runners.h"
#include "tests/support/status.h"

namespace texsynth {
namespace {

TEST(BoxReducedTest, AgreesWithOpenCv) {
  const cv::Mat noise = ColorNoise({69, 545}, 1);
  for (int channels = 1; channels <= 4; ++channels) {
    const cv::Mat image = noise.reshape(channels);
    for (int side = 1; side <= 18; ++side) {
      const cv::Size size = image.size() / side;
      cv::Mat expected;
      cv::resize(image({{}, size * side}), expected, size, 0, 0, cv::INTER_AREA);
      EXPECT_EQ(cv::norm(BoxReduced(image, side), expected, cv::NORM_INF), 0) << side;
      EXPECT_EQ(cv::norm(BoxReduced(image, side, TestContext()).value(), expected), 0) << side;
    }
  }
}

TEST(BoxReducedTest, WhiteStaysWhiteInLargeSquares) {
  const cv::Mat1b white(300, 600, 255);
  for (const int side : {16, 17, 300})
    EXPECT_EQ(cv::countNonZero(BoxReduced(white, side) != 255), 0) << side;
}

}  // namespace
}  // namespace texsynth
