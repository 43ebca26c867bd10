#include "engine/analysis/perspective.h"

#include <gtest/gtest.h>

#include <opencv2/imgproc.hpp>

#include "engine/analysis/line_fans.h"
#include "engine/image/points.h"

namespace texsynth {
namespace {

TEST(FindConvergence, IsNotMisledByShadingBesideParallelLines) {
  Features plates(256, 256);
  ForPoints({{}, plates.size()}, [&](cv::Point at) {
    const auto grey =
        static_cast<uint8_t>(110 + at.x % 43 * 0.7 + 0.004 * (at.x - 128) * (at.y - 128));
    plates(at) = {grey, grey, grey, 255};
  });
  const cv::Mat1b all(plates.size(), 255);
  ASSERT_TRUE(FindLineFans(plates, all).at(0).Converges());
  EXPECT_EQ(FindConvergence(plates, all), 0);

  Features askew;
  cv::warpPerspective(plates, askew, cv::Matx33d(1, 0.1, 0, 0, 1, 0, 0, 0.0008, 1), plates.size(),
                      cv::INTER_LINEAR | cv::WARP_INVERSE_MAP);
  EXPECT_GT(FindConvergence(askew, all), 0.1);
}

}  // namespace
}  // namespace texsynth
