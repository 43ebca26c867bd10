#include <gtest/gtest.h>

#include <cmath>
#include <opencv2/imgproc.hpp>

#include "engine/image/angles.h"
#include "engine/image/points.h"
#include "engine/methods/auto/direction/coordinates.h"
#include "engine/methods/auto/direction/differences.h"
#include "engine/methods/auto/direction/turned_views.h"

namespace texsynth {
namespace {

constexpr int kSide = 400;
const cv::Point kMiddle(kSide / 2, kSide / 2);

double OffWhole(double value) { return std::abs(value - std::round(value)); }

// Between two lines, in degrees.
double LineError(double a, double b) { return std::abs(std::remainder(a - b, 180)); }

cv::Vec2d FromMiddle(cv::Point at) { return {at.x + 0.5 - kMiddle.x, at.y + 0.5 - kMiddle.y}; }

cv::Mat1b Ring(int radius, int width) {
  cv::Mat1b mask(kSide, kSide, uint8_t{0});
  cv::circle(mask, kMiddle, radius, 255, width);
  return mask;
}

// The step on the flat canvas, which may wrap, for one step on the output.
cv::Vec2d FlatStep(const Coordinates& coordinates, cv::Point at, cv::Point step) {
  const auto& [flat, bend, strain] = coordinates;
  cv::Point next = at + step;
  bend.canvas.Locate(next);
  cv::Vec2d moved =
      bend.Untwisted(*bend.At(next), flat.size) - bend.Untwisted(*bend.At(at), flat.size);
  if (flat.wrap_x) moved[0] = std::remainder(moved[0], flat.size.width);
  if (flat.wrap_y) moved[1] = std::remainder(moved[1], flat.size.height);
  return moved;
}

TEST(DifferencesTest, SharesTheMisfitOfALoopAndMovesOnlyWhatIsOpen) {
  std::vector<cv::Vec2d> positions = {{5, 7}, {}, {}};
  FitDifferences(std::vector<Difference>{{0, 1, {10, 1}}, {1, 2, {10, 1}}, {0, 2, {23, 2}}},
                 std::vector{1, 2}, 10, positions);
  EXPECT_EQ(positions[0], cv::Vec2d(5, 7));
  EXPECT_LT(cv::norm(positions[1] - cv::Vec2d(16, 8)), 1e-2);
  EXPECT_LT(cv::norm(positions[2] - cv::Vec2d(27, 9)), 1e-2);
}

TEST(TurnFitTest, ALatticeTilesAtNearlyEveryAngle) {
  const std::vector<cv::Vec2d> lattice = {{1 / 37.0, 0}, {0, 1 / 23.0}};
  const Canvas canvas{{640, 512}, true, true};
  for (int degrees = -170; degrees < 180; degrees += 13) {
    const TurnFit fit = FitTurn(lattice, canvas, degrees);
    EXPECT_NEAR(fit.degrees, degrees, 2);
    EXPECT_LT(cv::norm(fit.stretch - cv::Vec2d(1, 1), cv::NORM_INF), 0.06) << degrees;
    for (const cv::Vec2d& frequency : lattice) {
      const cv::Vec2d turned = fit.warp.inv().t() * frequency;
      EXPECT_LT(OffWhole(turned[0] * 640) + OffWhole(turned[1] * 512), 1e-9) << degrees;
    }
  }
  EXPECT_NEAR(FitTurn(lattice, {canvas.size}, 17).degrees, 17, 1e-9);
}

TEST(TorusTest, RowsCloseAtNearlyEveryAngleWithoutChangingTheirArea) {
  const cv::Size size(1024, 768);
  for (int turn = 0; turn < 52; ++turn) {
    const double degrees = 7 * turn - 179;
    const FlatTorus torus = FitTorus(Rotation(-degrees), size, SlidingRows{turn % 2 == 1, 32}, 80);
    const cv::Size flat = torus.flat.size;
    EXPECT_LT(cv::norm(torus.linear - Rotation(-degrees), cv::NORM_INF), 0.11) << degrees;
    EXPECT_NEAR(1.0 * Area(flat) / Area(size), 1, 0.01) << degrees;
    const cv::Matx22d periods(flat.width, torus.twist.x, torus.twist.y, flat.height);
    const cv::Matx22d counts = periods.inv() * torus.linear * cv::Matx22d(1024, 0, 0, 768);
    for (const double count : counts.val) EXPECT_LT(OffWhole(count), 1e-9) << degrees;
  }
}

TEST(FieldTest, AStrokeRunsAlongItselfToItsEndsAndABlobHasNoRun) {
  cv::Mat1b mask(kSide, kSide, uint8_t{0});
  cv::line(mask, {70, 300}, {330, 150}, 255, 50);
  const std::optional<Field> field = FieldOfStroke({mask.size()}, mask, 20);
  ASSERT_TRUE(field);
  std::vector<double> errors;
  ForPoints({{}, field->degrees.size()}, [&](cv::Point at) {
    if (field->asked(at) != 0) errors.push_back(LineError(field->degrees(at), 30));
  });
  EXPECT_LT(cv::mean(errors)[0], 2);
  EXPECT_LT(cv::norm(errors, cv::NORM_INF), 15);
  EXPECT_FALSE(FieldOfStroke({mask.size()}, Ring(90, cv::FILLED), 20));
  EXPECT_FALSE(FieldOfStroke({mask.size()}, cv::Mat1b(mask.size(), 0), 20));
}

TEST(FieldTest, MidGreyFollowsItsSurroundingsAndOppositeVectorsAgree) {
  cv::Mat2f flow(64, 64, cv::Vec2f(0.6F, -0.6F));
  flow.colRange(40, 64) = cv::Vec2f(-0.6F, 0.6F);
  flow({20, 20, 30, 20}) = cv::Vec2f();
  const std::optional<Field> field = FieldOfFlow({{kSide, kSide}}, flow);
  ASSERT_TRUE(field);
  for (const double degrees : field->degrees) ASSERT_LT(LineError(degrees, 45), 1e-3);
  EXPECT_FALSE(FieldOfFlow({{kSide, kSide}}, cv::Mat2f(8, 8, cv::Vec2f(0.01F, 0))));
}

TEST(CoordinatesTest, ARingClosesAndKeepsSizesWithinAFifth) {
  const cv::Mat1b ring = Ring(150, 36);
  const Coordinates coordinates =
      Integrate(*FieldOfStroke({ring.size()}, ring, 10), SlidingRows(), 48, 0);
  EXPECT_EQ(coordinates.strain.warning, "");
  EXPECT_TRUE(coordinates.flat.wrap_x);
  EXPECT_NEAR(coordinates.flat.size.width, 2 * CV_PI * 150, 20);
  ForPoints({{}, ring.size()}, [&](cv::Point at) {
    if (ring(at) == 0) return;
    const cv::Vec2d right = FlatStep(coordinates, at, {1, 0});
    const cv::Vec2d down = FlatStep(coordinates, at, {0, 1});
    ASSERT_NEAR(cv::norm(right), 1, 0.2) << at;
    ASSERT_NEAR(cv::norm(down), 1, 0.2) << at;
    // The flat canvas's y grows along the radius.
    ASSERT_LT(LineError(DegreesOf({right[1], down[1]}), DegreesOf(FromMiddle(at))), 4) << at;
  });
}

TEST(CoordinatesTest, AFlowGoesOnAcrossTheEdgesThatTile) {
  cv::Mat2f flow(100, 100);
  ForPoints({{}, flow.size()}, [&](cv::Point at) {
    flow(at) = Rotation(15 * std::sin((at.x + at.y) * CV_PI / 50)) * cv::Vec2d(1, 0);
  });
  const Canvas canvas{{kSide, kSide}, true, true};
  const Coordinates coordinates = Integrate(*FieldOfFlow(canvas, flow), std::nullopt, 48, 0);
  EXPECT_EQ(coordinates.strain.warning, "");
  for (int i = 0; i < kSide; ++i) {
    EXPECT_LT(cv::norm(FlatStep(coordinates, {kSide - 1, i}, {1, 0}) -
                       FlatStep(coordinates, {0, i}, {1, 0})),
              0.02);
    EXPECT_LT(cv::norm(FlatStep(coordinates, {i, kSide - 1}, {0, 1}) -
                       FlatStep(coordinates, {i, 0}, {0, 1})),
              0.02);
  }
}

TEST(CoordinatesTest, RaysFromOnePointCannotBeFollowed) {
  cv::Mat2f flow(kSide, kSide);
  ForPoints({{}, flow.size()}, [&](cv::Point at) { flow(at) = cv::normalize(FromMiddle(at)); });
  EXPECT_NE(Integrate(*FieldOfFlow({flow.size()}, flow), std::nullopt, 48, 0).strain.warning, "");
}

}  // namespace
}  // namespace texsynth
