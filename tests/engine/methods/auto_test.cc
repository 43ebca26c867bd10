#include <gtest/gtest.h>

#include <opencv2/imgproc.hpp>

#include "engine/image/masks.h"
#include "engine/image/source_map.h"
#include "engine/patches/completion.h"
#include "engine/patches/jogs.h"
#include "engine/patches/patches.h"
#include "tests/support/noise.h"
#include "tests/support/runners.h"
#include "tests/support/status.h"
#include "tests/support/whole_sample.h"

namespace texsynth {
namespace {

cv::Mat1b RandomBlots(cv::Size size, int count, Random& random) {
  cv::Mat1b blots(size, 0);
  for (int i = 0; i < count; ++i) {
    const cv::Point centre(random.Below(size.width), random.Below(size.height));
    cv::circle(blots, centre, random.Below(size.width / 3 + 1), 255, random.Below(2) * 3 - 1);
  }
  return blots;
}

// Sizes that favour the very small, where the corner cases are.
cv::Size RandomSize(int most, Random& random) {
  const auto side = [&] { return random.Between(1, random.Below(4) == 0 ? 6 : most); };
  return {side(), side()};
}

TEST(PatchesTest, EverySourceIsLegalAndLockedPixelsStay) {
  for (int seed = 0; seed < 400; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    const cv::Size size = RandomSize(seed % 20 == 0 ? 420 : 70, random);
    Task task{.sample = WholeSample(ColorNoise(size, seed, random.Below(3) == 0 ? 1 : 256)),
              .canvas = {RandomSize(100, random), random.Below(2) == 0, random.Below(2) == 0}};
    task.sample.usable = ~RandomBlots(size, random.Below(3), random);
    if (random.Below(2) == 0) {
      task.canvas.size = size;
      Partial partial = AllLocked(PlainCopy({{}, size}, TestContext()).value());
      const cv::Mat1b hole = RandomBlots(size, random.Below(3), random);
      OpenHole(partial, hole);
      OpenEdges(partial, task.canvas);
      task.sample.usable &= ~hole;
      task.start = partial.start;
      task.locked = partial.locked;
    }
    const int room = LargestUsableSquare(task.sample.usable);
    if (room == 0) continue;
    PatchOptions options{.passes = random.Below(3)};
    if (random.Below(3) == 0) options.patch_size = random.Between((room + 1) / 2, room);
    PatchPlan plan{.orientation = static_cast<Orientation>(random.Below(3)),
                   .matches_edges = random.Below(2) == 0};
    ASSERT_OK(ChoosePatches(task, options, plan));
    ASSERT_OK_AND_ASSIGN(const Patches patches, LayPatches(task, plan, TestContext(seed)));
    const SourceMap& sources = patches.sources;

    ASSERT_EQ(sources.size(), task.canvas.size);
    for (int i = 0; i < sources.size().area(); ++i) {
      ASSERT_NE(sources(i), kNoSource);
      if (!task.start.empty() && sources(i) == task.start(i)) continue;
      ASSERT_TRUE(task.locked.empty() || task.locked(i) == 0);
      ASSERT_TRUE(PositionOf(sources(i)).inside({{}, size}));
      ASSERT_NE(task.sample.usable(PositionOf(sources(i))), 0);
    }
  }
}

TEST(PatchesTest, ClosingEdgesLeavesFewCutsOnThem) {
  const Sample sample = WholeSample(ColorNoise({120, 120}, 1));
  const SourceMap start = PlainCopy({{}, sample.size()}, TestContext()).value();
  ASSERT_OK_AND_ASSIGN(const SourceMap closed, CloseEdges(sample, {sample.size(), true, false},
                                                          start.clone(), TestContext()));
  EXPECT_EQ(cv::countNonZero(closed.colRange(20, 100) != start.colRange(20, 100)), 0);
  EXPECT_GT(cv::countNonZero(closed.col(0) == closed.col(119) + 1), 110);
}

TEST(JogsTest, LinesMeetAtASeamEvenWhereTheSampleEnds) {
  constexpr int kWidth = 128;
  constexpr int kJog = 2;
  Features lines(100, kWidth, cv::Vec4b(200, 200, 200, 255));
  for (int y = 4; y < lines.rows; y += 11) lines.rowRange(y, y + 2) = cv::Vec4b(40, 40, 40, 255);
  const Sample sample{
      .features = lines, .usable = cv::Mat1b(lines.size(), 255), .regions = {{{}, lines.size()}}};
  // Two pieces lie side by side, and end this far from the sample's edges.
  for (const int inset : {24, 0}) {
    const int seam = kWidth - 2 * inset;
    Mapping mapping{.canvas = {{2 * seam, 64}}, .sources = SourceMap(64, 2 * seam)};
    for (int y = 0; y < mapping.sources.rows; ++y) {
      for (int x = 0; x < mapping.sources.cols; ++x)
        mapping.sources(y, x) = SourceAt({inset + x % seam, y + 16 + x / seam * kJog});
    }
    ASSERT_OK(CloseJogs(sample, mapping, TestContext()));
    EXPECT_NEAR(mapping.PositionAt({seam - 1, 32})[1], mapping.PositionAt({seam, 32})[1], 0.6)
        << inset;
  }
}

}  // namespace
}  // namespace texsynth
