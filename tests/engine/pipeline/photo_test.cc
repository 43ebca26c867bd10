// From a photograph to a flat sample.
#include <gtest/gtest.h>

#include <opencv2/imgproc.hpp>

#include "tests/engine/pipeline/requests.h"
#include "tests/support/broken_stones.h"
#include "tests/support/pavements.h"

namespace texsynth {
namespace {

using testing::IsEmpty;
using testing::SizeIs;

constexpr int kSide = 320;

// From a photograph's pixels to a surface of 400x400.
cv::Mat Camera() {
  const std::vector<cv::Point2f> picture = {{0, 0}, {kSide, 0}, {kSide, kSide}, {0, kSide}};
  const std::vector<cv::Point2f> surface = {{60, 70}, {380, 20}, {370, 385}, {40, 340}};
  return cv::getPerspectiveTransform(picture, surface);
}

class PhotoTest : public RequestTest {
 protected:
  Request Photographed(const Pavement& surface) {
    Pavement seen;
    cv::warpPerspective(surface.colour, seen.colour, Camera(), {kSide, kSide},
                        cv::INTER_LINEAR | cv::WARP_INVERSE_MAP);
    cv::warpPerspective(surface.stones, seen.stones, Camera(), {kSide, kSide},
                        cv::INTER_NEAREST | cv::WARP_INVERSE_MAP);
    return Paved(seen);
  }
};

TEST_F(PhotoTest, AWallSeenAskewGetsLevelCoursesOfWholeBricks) {
  for (const Pavement& wall : {Bricks(400), Ashlar(400)}) {
    Request request = Photographed(wall);
    request.photo = true;
    ASSERT_OK_AND_ASSIGN(const Result result, Synthesize(request));
    EXPECT_THAT(result.report.samples.at(0).corners, SizeIs(4));
    EXPECT_THAT(result.warnings, IsEmpty());
    const cv::Mat1w stones = Pictures(request)[1];
    EXPECT_LT(BrokenShare(cv::repeat(stones, 2, 2)), 0.03);
    int beds = 0;
    for (int y = 0; y < stones.rows; ++y) beds += cv::countNonZero(stones.row(y)) < 64 ? 1 : 0;
    EXPECT_GT(beds, stones.rows / 15);
  }
}

TEST_F(PhotoTest, CornersGiveTheRectangleByHand) {
  Request request = Photographed(Bricks(400));
  std::vector<cv::Point2f> corners = {{80, 80}, {340, 80}, {340, 330}, {80, 330}};
  cv::perspectiveTransform(corners, corners, Camera().inv());
  for (const cv::Point corner : corners) request.corners.push_back({corner.x, corner.y});
  ASSERT_OK_AND_ASSIGN(const Result result, Synthesize(request));
  EXPECT_EQ(result.report.samples.at(0).corners, request.corners);
  EXPECT_EQ(result.report.samples[0].structure, "lattice");
  EXPECT_LT(BrokenShare(cv::repeat(Pictures(request)[1], 2, 2)), 0.01);
}

TEST_F(PhotoTest, CornersThatMakeNoRectangleAreRefusedByName) {
  Request request = Keep(ColorNoise({100, 80}, 1));
  const auto refused = [&](const std::vector<Position>& corners, const char* text) {
    request.corners = corners;
    EXPECT_TRUE(RefusedWith(Validate(request, {}), text)) << text;
  };
  refused({{0, 0}, {90, 0}, {90, 70}}, "give four");
  refused({{0, 0}, {101, 0}, {90, 70}, {0, 70}}, "outside the picture");
  refused({{-1, 0}, {90, 0}, {90, 70}, {0, 70}}, "outside the picture");
  refused({{0, 0}, {90, 70}, {90, 0}, {0, 70}}, "cross");
  refused({{0, 0}, {0, 70}, {90, 70}, {90, 0}}, "anticlockwise");
  refused({{0, 0}, {90, 0}, {90, 5}, {0, 5}}, "at least 16 pixels");
}

TEST_F(PhotoTest, AFlatSampleKeepsItsGeometry) {
  for (const Features& flat : {Bricks(kSide).colour, Ashlar(kSide).colour, Flagstones(kSide).colour,
                               Flagstones(kSide, 16).colour, ColorNoise({kSide, 200}, 1)}) {
    Request request = Grow(flat, 64, 64);
    request.photo = true;
    EXPECT_THAT(Synthesize(request).value().report.samples.at(0).corners, IsEmpty());
  }
}

TEST_F(PhotoTest, AVignetteIsEvenedOutAndTheLayoutStays) {
  Features even = ColorNoise({256, 256}, 1, 60);
  even += cv::Scalar(120, 110, 100, 0);
  Features lit = even.clone();
  for (int i = 0; i < 256 * 256; ++i) {
    const int row = i / 256;
    const cv::Vec2d from_lamp = cv::Vec2d(i % 256 - 90, row - 60) / 256;
    for (int c = 0; c < 3; ++c)
      lit(i)[c] = cvRound(lit(i)[c] * (1 - 0.5 * from_lamp.dot(from_lamp)));
  }
  Request request = Keep(lit);
  request.photo = request.make_tileable = true;
  EXPECT_GT(Synthesize(request).value().report.samples.at(0).light_ratio, 1.5);
  const Features picture = Picture(request);
  EXPECT_NEAR(cv::mean(picture(cv::Rect(60, 40, 48, 48)))[0],
              cv::mean(picture(cv::Rect(208, 208, 48, 48)))[0], 4);
  const cv::Rect middle(64, 64, 128, 128);
  cv::Mat1f likeness;
  cv::matchTemplate(picture(middle), even(middle), likeness, cv::TM_CCOEFF_NORMED);
  EXPECT_GT(likeness(0), 0.95);
}

TEST_F(PhotoTest, ASavedMappingHoldsTheCorrection) {
  Request request = Photographed(Bricks(400));
  request.photo = request.save_mapping = true;
  ASSERT_OK_AND_ASSIGN(const Result first, Synthesize(request));
  const Request again{.samples = request.samples,
                      .mapping = ImageFile{"saved", first.attachments.at(0).bytes}};
  EXPECT_TRUE(Synthesize(again).value().outputs[0].bytes == first.outputs[0].bytes);
}

}  // namespace
}  // namespace texsynth
