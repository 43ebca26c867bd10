#include "engine/methods/quilt/quilt.h"

#include <set>

#include "tests/engine/methods/copied_pictures.h"
#include "tests/support/noise.h"
#include "tests/support/status.h"

namespace texsynth {
namespace {

TEST(Quilt, DrawsEvenlyFromThePatchesWithinTheTolerance) {
  // Two patches of 8 side by side, which share 3 columns.
  const Task task = GrowTask(ColorNoise({20, 9}, 1), {13, 8}, false);
  const Features& sample = task.sample.features;
  double ranks = 0;
  constexpr int kRuns = 200;
  for (int seed = 0; seed < kRuns; ++seed) {
    QuiltOptions options{.patch_size = 8, .overlap = 3, .tolerance = 0.3, .exhaustive = true};
    ASSERT_OK_AND_ASSIGN(const SourceMap sources, Quilt(task, options, TestContext(seed)));
    const cv::Point overlap = PositionOf(sources(0, 0)) + cv::Point(5, 0);
    const auto error = [&](cv::Point corner) {
      return cv::norm(sample({overlap, cv::Size(3, 8)}), sample({corner, cv::Size(3, 8)}),
                      cv::NORM_L2SQR);
    };
    std::set<double> errors;
    for (int i = 0; i < 26; ++i) errors.insert(error({i % 13, i / 13}));
    errors.erase(0);  // The first patch's own continuation.
    errors.erase(errors.upper_bound(1.3 * *errors.begin()), errors.end());
    const auto drawn = errors.find(error(PositionOf(sources(0, 12)) - cv::Point(7, 0)));
    ASSERT_NE(drawn, errors.end());
    ranks += (static_cast<double>(std::distance(errors.begin(), drawn)) + 0.5) / errors.size();
  }
  EXPECT_NEAR(ranks / kRuns, 0.5, 0.06);
}

TEST(Quilt, RunsWithThePapersSettings) {
  QuiltOptions options{.patch_size = 70, .overlap = 12, .tolerance = 0.002, .exhaustive = true};
  const Task task = GrowTask(ShippedCorner("gravel.png", 128), {420, 420}, false);
  ASSERT_OK_AND_ASSIGN(const SourceMap sources, Quilt(task, options, TestContext()));
  // Every patch is whole between its overlaps, and none merely goes on from its left neighbour.
  for (int y = 0; y + 58 <= 420; y += 58) {
    for (int x = 58; x + 58 <= 420; x += 58) {
      EXPECT_EQ(ShareInOnePiece(sources({x + 12, y + 12, 46, 46}), 1), 1);
      EXPECT_NE(sources(y + 35, x + 35), sources(y + 35, x - 23) + 58);
    }
  }
}

TEST(Quilt, ContinuesAPeriodicSampleWithoutAFault) {
  const Task task = GrowTask(cv::repeat(ColorNoise({8, 6}, 2), 12, 9), {96, 120});
  QuiltOptions options;
  ASSERT_OK_AND_ASSIGN(const SourceMap sources, Quilt(task, options, TestContext()));
  const Features picture = PictureOf(task, sources);
  EXPECT_EQ(cv::norm(picture, cv::repeat(picture({0, 0, 8, 6}), 20, 12)), 0);
  EXPECT_EQ(options.patch_size, 27);
  EXPECT_EQ(options.overlap, 6);
}

TEST(Quilt, UsesEverySampleHoweverUnlikeTheyAre) {
  Task task = GrowTask(ColorNoise({65, 32}, 3, 40), {128, 128});
  task.sample.regions = {{0, 0, 32, 32}, {33, 0, 32, 32}};
  task.sample.usable.col(32) = 0;
  task.sample.features(task.sample.regions[1]) += cv::Scalar(200, 0, 0, 0);
  QuiltOptions options;
  ASSERT_OK_AND_ASSIGN(const SourceMap sources, Quilt(task, options, TestContext()));
  EXPECT_NEAR(cv::mean(PictureOf(task, sources))[0], 120, 70);
}

TEST(Quilt, RefusesSizesThatCannotWork) {
  const auto estimate = [](cv::Size sample, const OptionValues& values) {
    const std::unique_ptr<Method> method = kQuiltMethod.create();
    EXPECT_OK(SetOptions(method->Options(), values));
    return method->Estimate({.samples = {sample}, .canvas = {{64, 64}}});
  };
  EXPECT_TRUE(RefusedWith(estimate({40, 30}, {{"patch_size", 31}}), "patch_size to at most 30"));
  EXPECT_TRUE(RefusedWith(estimate({40, 30}, {{"patch_size", 20}, {"overlap", 11}}),
                          "overlap to at most 10"));
  EXPECT_TRUE(RefusedWith(estimate({40, 1}, {}), "2x2 usable pixels"));
  EXPECT_OK(estimate({40, 30}, {{"patch_size", 30}}));
}

}  // namespace
}  // namespace texsynth
