// What quilt, self-tile and cooccurrence all promise.

#include "engine/image/masks.h"
#include "engine/methods/cooccurrence/cooccurrence.h"
#include "engine/methods/quilt/quilt.h"
#include "engine/methods/self_tile/self_tile.h"
#include "tests/engine/methods/copied_pictures.h"
#include "tests/support/method_name.h"
#include "tests/support/noise.h"
#include "tests/support/simd_targets.h"
#include "tests/support/status.h"

namespace texsynth {
namespace {

class CopyingMethod : public testing::TestWithParam<const MethodInfo*> {
 protected:
  static absl::StatusOr<SourceMap> Grow(const Task& task, const Context& context) {
    TEXSYNTH_ASSIGN_OR_RETURN(const Mapping synthesis, GetParam()->create()->Run(task, context));
    return synthesis.sources;
  }
};

TEST_P(CopyingMethod, GivesTheSameSourcesOnAnyScheduleAndInstructionSet) {
  const Task task = GrowTask(ShippedCorner("herbs.png", 128), {160, 140});
  ASSERT_OK_AND_ASSIGN(const SourceMap expected, Grow(task, TestContext(7)));
  int schedule = 0;
  ForEachSimdTarget([&] {
    ShuffledRunner runner(++schedule);
    Observer observer;
    ASSERT_OK_AND_ASSIGN(const SourceMap sources, Grow(task, Context(runner, observer, 7)));
    EXPECT_EQ(cv::norm(sources, expected), 0);
  });
  EXPECT_NE(cv::norm(*Grow(task, TestContext(8)), expected), 0);
}

TEST_P(CopyingMethod, TilesOnTheAxesAskedFor) {
  // Smooth, so that an open edge jumps many times more than its neighbours.
  Task task = GrowTask(ShippedCorner("water.png", 100), {190, 170});
  for (const bool wrap_y : {true, false}) {
    task.canvas.wrap_y = wrap_y;
    ASSERT_OK_AND_ASSIGN(const SourceMap sources, Grow(task, TestContext()));
    const Features picture = PictureOf(task, sources);
    EXPECT_LT(JumpAtRightEdge(picture), 1.6);
    EXPECT_EQ(JumpAtRightEdge(picture.t()) < 1.6, wrap_y) << JumpAtRightEdge(picture.t());
  }
}

TEST_P(CopyingMethod, FillsAnyCanvasFromUsablePixelsOrRefusesATinySample) {
  for (int seed = 0; seed < 300; ++seed) {
    Random random(seed);
    const auto size = [&](int most) {
      const int limit = random.Below(3) == 0 ? 5 : most;
      return cv::Size{random.Between(1, limit), random.Between(1, limit)};
    };
    const Features sample = ColorNoise(size(40), seed, seed % 5 == 0 ? 1 : 256);
    Task task = GrowTask(sample, seed % 20 == 1 ? cv::Size(1, 1) : size(90));
    task.canvas.wrap_x = random.Below(3) > 0;
    task.canvas.wrap_y = random.Below(3) > 0;
    for (int holes = seed % 4; holes > 0; --holes) {
      task.sample.usable(random.Below(sample.rows), random.Below(sample.cols)) = 0;
    }
    SCOPED_TRACE(testing::Message() << seed << ": " << sample.size() << " to " << task.canvas.size);
    const absl::StatusOr<SourceMap> sources = Grow(task, TestContext(seed));
    if (LargestUsableSquare(task.sample.usable) < 4 && RefusedWith(sources, "sample")) continue;
    ASSERT_OK(sources);
    ASSERT_EQ(sources->size(), task.canvas.size);
    ASSERT_TRUE(std::all_of(sources->begin(), sources->end(), [&](Source source) {
      const cv::Point position = PositionOf(source);
      return position.inside({{}, sample.size()}) && task.sample.usable(position) != 0;
    }));
  }
}

TEST_P(CopyingMethod, ReportsRisingProgressAndStopsWhenAsked) {
  const Task task = GrowTask(ShippedCorner("grass.png", 64), {150, 150});
  ShuffledRunner runner(0);
  RecordingObserver whole;
  ASSERT_OK(Grow(task, Context(runner, whole, 0)));
  EXPECT_TRUE(std::is_sorted(whole.fractions().begin(), whole.fractions().end()));
  const int reports = static_cast<int>(whole.fractions().size());
  ASSERT_GT(reports, 4);
  for (const int stop_after : {1, reports / 3, reports * 2 / 3}) {
    RecordingObserver observer(stop_after);
    EXPECT_TRUE(absl::IsCancelled(Grow(task, Context(runner, observer, 0)).status()));
    EXPECT_LE(std::ssize(observer.fractions()), stop_after + 1);
  }
}

INSTANTIATE_TEST_SUITE_P(Each, CopyingMethod,
                         testing::Values(&kQuiltMethod, &kSelfTileMethod, &kCooccurrenceMethod),
                         MethodName);

}  // namespace
}  // namespace texsynth
