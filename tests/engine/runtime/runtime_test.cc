#include <gtest/gtest.h>

#include <atomic>
#include <set>
#include <stdexcept>

#include "engine/runtime/context.h"
#include "tests/support/runners.h"
#include "tests/support/status.h"

namespace texsynth {
namespace {

TEST(RandomTest, IsSplitMix64) {
  Random random(0);
  EXPECT_EQ(random.Next(), 0xe220a8397b1dcdaf);
  EXPECT_EQ(random.Next(), 0x6e789e6aa1b965f4);
}

TEST(RandomTest, FirstDrawsOfNeighbouringPixelsAreUniform) {
  constexpr int kBins = 16;
  std::vector<int> counts(kBins);
  for (int i = 0; i < 128 * 128; ++i)
    ++counts[TestContext().RandomAt(i % 128, i / 128).Below(kBins)];
  double chi_square = 0;
  for (const int count : counts) chi_square += (count - 1024.0) * (count - 1024.0) / 1024;
  EXPECT_LT(chi_square, 37.7);  // The 99.9th percentile for 15 degrees of freedom.
}

TEST(RandomTest, StreamsDifferByKeyOrderAndSeed) {
  const std::set<uint64_t> draws = {
      TestContext().RandomAt(1, 2).Next(), TestContext().RandomAt(2, 1).Next(),
      TestContext(1).RandomAt(1, 2).Next(), TestContext().Reseeded(0).RandomAt(1, 2).Next()};
  EXPECT_EQ(draws.size(), 4);
}

TEST(ThreadPoolTest, RunsEachTaskOfNestedLoopsOnce) {
  const auto pool = MakeThreadPool(2);
  std::vector<std::atomic<int>> runs(400);
  pool->For(20, [&](int i) { pool->For(20, [&](int j) { ++runs[20 * i + j]; }); });
  for (const auto& count : runs) EXPECT_EQ(count, 1);
}

TEST(ThreadPoolTest, HandsAnExceptionToTheCaller) {
  EXPECT_THROW(MakeThreadPool(2)->For(9, [](int) { throw std::range_error("task"); }),
               std::range_error);
}

TEST(ContextTest, MapsFractionsOfPartsAndStopsWhenAsked) {
  ShuffledRunner runner(0);
  RecordingObserver observer(2);
  const Context context(runner, observer, 0);
  EXPECT_OK(context.Part(0.5, 1).Part(0, 0.5).Checkpoint(0.5));
  EXPECT_TRUE(absl::IsCancelled(context.Checkpoint(7)));
  EXPECT_THAT(observer.fractions(), testing::ElementsAre(0.625, 1));
  EXPECT_TRUE(absl::IsCancelled(context.ParallelFor(5, [](int) { FAIL(); })));
}

}  // namespace
}  // namespace texsynth
