#include "engine/surface/rows.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "engine/image/depth.h"
#include "engine/image/points.h"
#include "engine/image/probes.h"
#include "engine/surface/enlarge.h"
#include "engine/surface/kernels.h"
#include "engine/surface/normal_row.h"
#include "tests/support/noise.h"
#include "tests/support/runners.h"
#include "tests/support/simd_targets.h"

namespace texsynth {
namespace {

TEST(PlanarRowTest, EveryInstructionSetSplitsAndRoundsAsPlainCodeDoes) {
  constexpr int kCount = 21;
  for (int i = 0; i < 12; ++i) {
    const cv::Mat pixels =
        Convert(ColorNoise({25, 2}, i), std::array{CV_8U, CV_16U, CV_32F}[i / 4], i % 4 + 1);
    const auto changed = [](double value) { return 1.5F * static_cast<float>(value) - 60; };
    cv::Mat expected = pixels.clone();
    WithDepthOf(pixels, [&]<typename T>(T) {
      for (T& value : std::span(expected.ptr<T>(1, 3), kCount * pixels.channels()))
        value = cv::saturate_cast<T>(changed(value));
    });
    ForEachSimdTarget([&] {
      PlanarRow row;
      row.Load(pixels, {3, 1}, kCount);
      ForPoints({0, 0, kCount, pixels.channels()}, [&](cv::Point at) {
        float& value = row[at.y][at.x];
        EXPECT_EQ(value, ValueAt(pixels, {3 + at.x, 1}, at.y));
        value = changed(value);
      });
      cv::Mat stored = pixels.clone();
      row.Store({3, 1}, stored);
      EXPECT_EQ(cv::norm(stored, expected, cv::NORM_INF), 0) << i;
    });
  }
}

TEST(FilterRowsTest, EveryInstructionSetGivesThePlainSumWithinItsTerms) {
  const std::vector<float> weights = {-0.6F, 1.3F, 0.7F, -0.4F};
  cv::Mat1f rows(4, 5 * kFilterLanes);
  Random random(1);
  for (float& value : rows) value = static_cast<float>(random.Unit());
  std::vector<float> expected(rows.cols);
  for (int x = 0; x < rows.cols; ++x) {
    for (int y = 0; y < rows.rows; ++y) expected[x] += weights[y] * rows(y, x);
    const auto [low, high] = std::minmax({rows(0, x), rows(1, x), rows(2, x), rows(3, x)});
    expected[x] = std::clamp(expected[x], low, high);
  }
  ForEachSimdTarget([&] {
    std::vector<float> result(rows.cols);
    FilterRows(weights, rows[0], result);
    EXPECT_EQ(result, expected);
  });
}

TEST(NormalRowTest, ChangesEachPixelAsNormalPixelsDoes) {
  const cv::Matx22f jacobian(0.8F, 0.5F, -0.3F, 1.2F);
  const cv::Mat normals = Convert(ColorNoise({19, 1}, 1), CV_16U, 4);
  PlanarRow jacobians;
  jacobians.Resize(normals.cols, 4);
  for (int e = 0; e < 4; ++e) std::fill_n(jacobians[e], normals.cols, jacobian.val[e]);
  for (int i = 0; i < 8; ++i) {
    const ChannelLayout layout{.normals = NormalEncoding{32767.5F, 32767.5F},
                               .unit_normals = i % 2 == 0,
                               .green_up = i / 2 % 2 == 0};
    const bool is_shared = i < 4;
    SlopeChange change = SlopeChangeOf(jacobian);
    if (is_shared) change(1, 2) = 0.2F;
    cv::Mat expected = normals.clone();
    for (int x = 0; x < normals.cols; ++x)
      NormalPixels(layout).Change(change, expected.ptr<uint16_t>(0, x));
    cv::Mat changed = normals.clone();
    NormalRow row(layout);
    row.Load(changed, {}, changed.cols);
    is_shared ? row.Change(change, {0, changed.cols}) : row.Change(jacobians);
    row.Store({}, changed);
    EXPECT_LE(cv::norm(changed, expected, cv::NORM_INF), 1) << i;
  }
}

TEST(KernelsTest, SincAgreesWithLibm) {
  for (int i = -400; i <= 400; i += 7) {
    const double angle = std::numbers::pi * i / 100;
    EXPECT_NEAR(Sinc(i / 100.0), std::sin(angle) / angle, 1e-13) << i;
  }
  EXPECT_EQ(Sinc(0), 1);
  EXPECT_EQ(Sinc(-3), 0);
}

TEST(EnlargerTest, RowsInAnyOrderAreThePlaneAtTheirPositions) {
  Random random(2);
  cv::Mat1f plane(6, 5);
  for (float& value : plane) value = static_cast<float>(random.Unit());
  const Canvas large{{20, 24}};
  cv::Mat2f positions(large.size);
  ForPoints({{}, large.size}, [&](cv::Point at) {
    positions(at) = (cv::Vec2f(at.x, at.y) - cv::Vec2f(1.5F, 1.5F)) / 4;
  });
  cv::Mat1f expected = plane;
  ASSERT_TRUE(InterpolatePlanes(positions, TestContext(), std::array{&expected}).ok());
  const Enlarger enlarger(plane.size(), large);
  Enlarger::Rows rows(enlarger, plane);
  for (int i = 0; i < 60; ++i) {
    const int y = i < expected.rows ? i : random.Between(0, expected.rows - 1);
    const float* row = rows.At(y);
    for (int x = 0; x < expected.cols; ++x) ASSERT_NEAR(row[x], expected(y, x), 1e-5) << y;
  }
}

}  // namespace
}  // namespace texsynth
