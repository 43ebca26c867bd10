#include "engine/surface/poisson.h"

#include <gtest/gtest.h>

#include <opencv2/imgproc.hpp>

#include "tests/support/hills.h"
#include "tests/support/runners.h"
#include "tests/support/status.h"

namespace texsynth {
namespace {

// The problem whose solution is `wanted`.
PoissonProblem ProblemOf(const cv::Mat1f& wanted, const Canvas& canvas, double reach) {
  PoissonProblem problem{canvas, reach, PoissonSources(canvas.size)};
  for (int i = 0; i < 2 * canvas.size.area(); ++i) {
    const cv::Point at(i / 2 % wanted.cols, i / 2 / wanted.cols);
    problem.sources.Add(at, static_cast<float>(wanted(at) / (2 * reach * reach)));
    if (cv::Point next = at + cv::Point(i % 2, 1 - i % 2); canvas.Locate(next))
      problem.sources.AddStep(at, next, wanted(next) - wanted(at));
  }
  return problem;
}

cv::Mat1f HillsWithACliff(cv::Size size) {
  cv::Mat1f heights = Hills(size);
  heights.colRange(0, size.width / 3 + 1) += 1;
  return heights;
}

TEST(PoissonTest, RecoversAKnownSurfaceAtAnySizeAndWrap) {
  for (const cv::Size size : {cv::Size(128, 64), {129, 77}, {300, 3}, {1, 9}, {1, 1}}) {
    for (const Canvas canvas : {Canvas{size}, {size, true, false}, {size, true, true}}) {
      for (const double reach : {3.0, 60.0}) {
        const cv::Mat1f wanted = HillsWithACliff(size);
        cv::Mat1f values(size, 0.F);
        ASSERT_OK(SolvePoisson(ProblemOf(wanted, canvas, reach), 4, TestContext(), values));
        EXPECT_LT(MostApart(values, wanted), 3e-3) << size << " " << reach;
      }
    }
  }
}

TEST(PoissonTest, KeepsFixedPixelsOfAnyShapeAndMeetsThem) {
  for (const cv::Size size : {cv::Size(151, 90), {256, 256}, {700, 9}}) {
    cv::Mat1b around_disc(size, 255);
    cv::circle(around_disc, {40, 30}, 35, 0, cv::FILLED);
    cv::Mat1b line(size, 0);
    cv::line(line, {70, 0}, {40, size.height}, 255);
    cv::Mat1b specks(size);
    Random random(1);
    for (uint8_t& speck : specks) speck = random.Below(300) == 0 ? 255 : 0;
    const cv::Mat1f wanted = HillsWithACliff(size);
    for (const cv::Mat1b& fixed : {around_disc, line, specks}) {
      for (const Canvas canvas : {Canvas{size}, {size, true, true}}) {
        PoissonProblem problem = ProblemOf(wanted, canvas, 300);
        problem.fixed = fixed;
        cv::Mat1f values(size, 0.F);
        wanted.copyTo(values, fixed);
        ASSERT_OK(SolvePoisson(problem, 4, TestContext(), values));
        EXPECT_EQ(cv::norm(values, wanted, cv::NORM_INF, fixed), 0);
        EXPECT_LT(MostApart(values, wanted), 0.02) << size;
      }
    }
  }
}

TEST(PoissonTest, DoesNotDependOnTheOrderOfWork) {
  const cv::Size size(301, 233);
  const PoissonProblem problem = ProblemOf(HillsWithACliff(size), {size, true, true}, 20);
  const auto solved = [&](uint64_t seed) {
    ShuffledRunner runner(seed);
    Observer nobody;
    cv::Mat1f values(size, 0.F);
    EXPECT_OK(SolvePoisson(problem, 1, Context(runner, nobody, 0), values));
    return values;
  };
  EXPECT_EQ(MostApart(solved(1), solved(2)), 0);
}

}  // namespace
}  // namespace texsynth
