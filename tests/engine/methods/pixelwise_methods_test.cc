// What guided, paint, wei-levoy and gibbs all promise, and the two greedy ones' procedures.

#include <opencv2/imgproc.hpp>

#include "engine/image/features.h"
#include "engine/image/pyramid.h"
#include "engine/methods/gibbs/gibbs.h"
#include "engine/methods/gibbs/palette.h"
#include "engine/methods/guided/guided.h"
#include "engine/methods/paint/paint.h"
#include "engine/methods/wei_levoy.h"
#include "tests/engine/methods/copied_pictures.h"
#include "tests/support/method_name.h"
#include "tests/support/noise.h"
#include "tests/support/simd_targets.h"
#include "tests/support/status.h"

namespace texsynth {
namespace {

class PixelwiseMethod : public testing::TestWithParam<const MethodInfo*> {
 protected:
  static Task TaskFor(const Features& sample, cv::Size size) {
    Task task = GrowTask(sample, size);
    if ((GetParam()->abilities & kTarget) != 0) task.target = ColorNoise(size, 5, 200);
    return task;
  }

  // As the pipeline runs it.
  static absl::StatusOr<Mapping> Grow(const Task& task, const Context& context,
                                      const OptionValues& options = {}) {
    const std::unique_ptr<Method> method = GetParam()->create();
    TEXSYNTH_RETURN_IF_ERROR(SetOptions(method->Options(), options));
    TEXSYNTH_RETURN_IF_ERROR(method->Estimate({{task.sample.size()}, task.canvas}).status());
    return method->Run(task, context);
  }
};

INSTANTIATE_TEST_SUITE_P(Each, PixelwiseMethod,
                         testing::Values(&kGuidedMethod, &kPaintMethod, &kWeiLevoyMethod,
                                         &kGibbsMethod),
                         MethodName);

TEST_P(PixelwiseMethod, DependsOnTheSeedButNotOnScheduleOrInstructionSet) {
  const Task task = TaskFor(ShippedCorner("herbs.png", 56), {47, 66});
  const SourceMap pooled = Grow(task, TestContext(1)).value().sources;
  EXPECT_GT(cv::countNonZero(pooled != Grow(task, TestContext(2)).value().sources), 0);
  Observer nobody;
  int schedule = 0;
  ForEachSimdTarget([&] {
    ShuffledRunner shuffled(++schedule);
    EXPECT_EQ(cv::countNonZero(pooled != Grow(task, {shuffled, nobody, 1}).value().sources), 0);
  });
}

TEST_P(PixelwiseMethod, CopiesOnlyUsablePixelsAtAnySizeOrNamesTheOptionThatDoesNotFit) {
  for (int seed = 0; seed < 150; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    const auto side = [&] { return random.Between(1, random.Below(3) == 0 ? 4 : 30); };
    const Features sample = ColorNoise({side(), side()}, seed, seed % 7 == 0 ? 1 : 256);
    Task task = TaskFor(sample, {side(), side()});
    task.canvas.wrap_x = seed % 2 == 0;
    task.canvas.wrap_y = seed % 3 == 0;
    if (seed % 5 < 2) task.sample.usable.col(random.Below(sample.cols)) = 0;
    task.sample.usable(0, 0) = 255;
    // Every other run sets some options to their least, or to one of the first few values.
    OptionValues options;
    const std::unique_ptr<Method> method = GetParam()->create();
    for (const Option& option : method->Options()) {
      if (seed % 4 < 2 || random.Below(2) == 0) continue;
      if (option.type == Option::Type::kInteger) {
        options[option.name] = static_cast<int64_t>(option.min) + random.Below(3);
      } else if (option.type == Option::Type::kNumber) {
        options[option.name] = random.Below(2) == 0 ? option.min : option.max;
      } else if (option.type == Option::Type::kChoice) {
        options[option.name] = option.choices[random.Below(std::ssize(option.choices))];
      }
    }
    const absl::StatusOr<Mapping> result = Grow(task, TestContext(seed), options);
    if (!options.empty() && RefusedWith(result, "option ")) continue;
    ASSERT_OK(result);
    ASSERT_EQ(result->sources.size(), task.canvas.size);
    for (const Source source : result->sources) {
      if (source == kNoSource && !result->coverage.empty()) continue;
      ASSERT_TRUE(PositionOf(source).inside({{}, sample.size()}));
      ASSERT_NE(task.sample.usable(PositionOf(source)), 0);
    }
  }
}

TEST_P(PixelwiseMethod, RefusesAnEvenNeighborhoodAndAnEmptyMask) {
  Task task = TaskFor(ColorNoise({20, 20}, 0), {20, 20});
  EXPECT_TRUE(RefusedWith(Grow(task, TestContext(), {{"neighborhood", int64_t{4}}}), "odd"));
  task.sample.usable = 0;
  EXPECT_TRUE(RefusedWith(Grow(task, TestContext()), "mask"));
}

TEST_P(PixelwiseMethod, ClosesTheTorus) {
  Task task = TaskFor(ShippedCorner("water.png", 100), {141, 150});
  if (!task.target.empty()) task.target = cv::mean(task.sample.features);
  const auto jump = [&](bool wraps) {
    task.canvas.wrap_x = task.canvas.wrap_y = wraps;
    const Features picture = PictureOf(task, Grow(task, TestContext()).value().sources);
    return (JumpAtRightEdge(picture) + JumpAtRightEdge(picture.t())) / 2;
  };
  EXPECT_LT(jump(true), 1.6);
  EXPECT_GT(jump(false), 1.6);
}

TEST_P(PixelwiseMethod, ShowsItsProgressAndCanBeStoppedAtAnyPoint) {
  Task task = TaskFor(ShippedCorner("grass.png", 52), {30, 30});
  int previews = 0;
  task.show = [&](const SourceMap&, int) { ++previews; };
  ShuffledRunner runner(0);
  RecordingObserver patient;
  ASSERT_OK(Grow(task, {runner, patient, 0}));
  EXPECT_GT(previews, 0);
  const std::vector<double>& fractions = patient.fractions();
  EXPECT_GT(fractions.back(), 0.85);
  for (int i = 1; i < std::ssize(fractions); ++i) {
    EXPECT_GE(fractions[i], fractions[i - 1] - 1e-12);
    RecordingObserver impatient(i);
    ASSERT_TRUE(absl::IsCancelled(Grow(task, {runner, impatient, 0}).status())) << i;
  }
}

// The first centre, in raster order, of those at least a pixel inside `size` with the least `cost`.
cv::Point BestCenter(cv::Size size, const std::function<int(cv::Point)>& cost) {
  cv::Point best(1, 1);
  for (int y = 1; y < size.height - 1; ++y) {
    for (int x = 1; x < size.width - 1; ++x) {
      if (cost({x, y}) < cost(best)) best = {x, y};
    }
  }
  return best;
}

// The 3x3 square in raster order: 0 to 3 are the L before the centre.
cv::Point Around(int i) { return {i % 3 - 1, i / 3 - 1}; }

TEST(WeiLevoy, CopiesThePixelWhoseLAndParentSquareAreNearest) {
  Task task = GrowTask(ColorNoise({12, 12}, 1), {10, 8}, /*tiles=*/false);
  std::vector<SourceMap> levels;
  task.show = [&](const SourceMap& sources, int) { levels.push_back(sources.clone()); };
  WeiLevoyOptions paper = {.neighborhood = 3,
                           .levels = 2,
                           .passes = 1,
                           .search = WeiLevoyOptions::Search::kFull,
                           .start = WeiLevoyOptions::Start::kNoise,
                           .coherence = 0,
                           .variety = 0};
  ASSERT_OK(WeiLevoy(task, paper, TestContext()));
  ASSERT_EQ(levels.size(), 2);

  const Features& sample = task.sample.features;
  const Features coarse = BuildPyramid(sample, {sample.size()}, 2, TestContext()).value()[1];
  const Features sample_parents = *Expand(coarse, {sample.size()}, 1, TestContext());
  const Features parents =
      *Expand(*Gather(coarse, levels[0], TestContext()), task.canvas, 1, TestContext());
  const Features picture = PictureOf(task, levels[1]);
  for (int i = 0; i < task.canvas.size.area(); ++i) {
    const cv::Point point(i % 10, i / 10);
    const cv::Point expected = BestCenter(sample.size(), [&](cv::Point center) {
      int sum = 0;
      for (int n = 0; n < 9; ++n) {
        if (cv::Point at = point + Around(n); n < 4 && task.canvas.Locate(at)) {
          sum += SquaredDifference(picture(at), sample(center + Around(n)));
        }
        if (cv::Point at = point + 2 * Around(n); task.canvas.Locate(at)) {
          const cv::Point from = center + 2 * Around(n);
          const auto mirror = [](int v) { return 11 - std::abs(11 - std::abs(v)); };
          sum += SquaredDifference(parents(at), sample_parents(mirror(from.y), mirror(from.x)));
        }
      }
      return sum;
    });
    ASSERT_EQ(PositionOf(levels[1](point)), expected) << point;
  }
}

TEST(WeiLevoy, KeepsTheSamplesContrastByDefault) {
  const Task task = GrowTask(ShippedCorner("gravel.png", 128), {192, 192});
  WeiLevoyOptions options;
  ASSERT_OK_AND_ASSIGN(const Mapping result, WeiLevoy(task, options, TestContext()));
  EXPECT_NEAR(Contrast(PictureOf(task, result.sources)) / Contrast(task.sample.features), 1, 0.12);
  EXPECT_EQ(options.levels, 3);
}

GuidedOptions Ashikhmin(GuidedOptions::Search search) {
  return {.neighborhood = 3,
          .search = search,
          .levels = 1,
          .passes = 1,
          .target_weight = 1,
          .blur = 0,
          .coherence = 0,
          .variety = 0};
}

TEST(Guided, MatchesTheOutputsUpperLeftAndTheTargetsLowerRight) {
  Task task = GrowTask(ColorNoise({11, 10}, 1), {9, 7}, /*tiles=*/false);
  task.target = ColorNoise(task.canvas.size, 2);
  const Features& sample = task.sample.features;
  for (const auto search : {GuidedOptions::Search::kFull, GuidedOptions::Search::kCoherence}) {
    GuidedOptions options = Ashikhmin(search);
    ASSERT_OK_AND_ASSIGN(const Mapping result, Guided(task, options, TestContext()));
    Features canvas = task.target.clone();
    for (int i = 0; i < task.canvas.size.area(); ++i) {
      const cv::Point point(i % 9, i / 9);
      constexpr int kRuledOut = 1 << 30;
      const auto cost = [&](cv::Point center) {
        int sum = 0;
        bool allowed = search == GuidedOptions::Search::kFull;
        for (int n = 0; n < 9; ++n) {
          cv::Point at = point + Around(n);
          if (!task.canvas.Locate(at)) continue;
          sum += SquaredDifference(canvas(at), sample(center + Around(n)));
          allowed |= n < 4 && PositionOf(result.sources(at)) == center + Around(n);
        }
        return allowed ? sum : kRuledOut;
      };
      // Where no neighbour can be continued, all cost the same and any choice passes.
      ASSERT_EQ(cost(PositionOf(result.sources(point))), cost(BestCenter(sample.size(), cost)));
      canvas(point) = sample(PositionOf(result.sources(point)));
    }
  }
}

// A disc of `inner` on `outer`.
Features Disc(int side, const cv::Scalar& inner, const cv::Scalar& outer) {
  Features image(side, side);
  image = outer;
  cv::circle(image, {side / 2, side / 2}, side / 3, inner, cv::FILLED);
  return image;
}

TEST(Guided, FollowsTheTargetsColors) {
  Task task = GrowTask(ShippedCorner("grass.png", 128), {160, 160}, /*tiles=*/false);
  task.sample.features.colRange(0, 64) /= cv::Scalar(1, 2, 4, 1);
  const Features& sample = task.sample.features;
  task.target = Disc(160, cv::mean(sample.colRange(0, 64)), cv::mean(sample.colRange(64, 128)));
  GuidedOptions options;
  ASSERT_OK_AND_ASSIGN(const Mapping result, Guided(task, options, TestContext()));
  int right = 0;
  for (int i = 0; i < 160 * 160; ++i) {
    right += (PositionOf(result.sources(i)).x < 64) == (task.target(i) != task.target(0));
  }
  EXPECT_GT(right, 0.95 * 160 * 160);
  // It is made of pieces of texture, not of single pixels of the right colour.
  EXPECT_GT(ShareInOnePiece(result.sources, 3), 0.4);
}

TEST(Guided, FollowsTheTargetsLabelsWhateverTheSamplesColors) {
  Task task = GrowTask(ShippedCorner("gravel.png", 128), {160, 160}, /*tiles=*/false);
  const cv::Scalar red(255, 0, 0, 255);
  const cv::Scalar blue(0, 0, 255, 255);
  task.guide = Disc(128, blue, red);
  task.target = Disc(160, red, blue);
  GuidedOptions options;
  ASSERT_OK_AND_ASSIGN(const Mapping result, Guided(task, options, TestContext()));
  int right = 0;
  for (int i = 0; i < 160 * 160; ++i)
    right += task.guide(PositionOf(result.sources(i))) == task.target(i);
  EXPECT_GT(right, 0.97 * 160 * 160);
}

TEST(Guided, IgnoresTheColorUnderATransparentTarget) {
  Task task = GrowTask(ShippedCorner("herbs.png", 64), {40, 40}, /*tiles=*/false);
  const auto grow = [&](const cv::Scalar& hidden) {
    task.target = Features(40, 40);
    task.target = hidden;
    GuidedOptions options;
    return Guided(task, options, TestContext()).value().sources;
  };
  EXPECT_EQ(cv::norm(grow({0, 0, 0, 0}), grow({255, 255, 255, 0})), 0);
}

}  // namespace
}  // namespace texsynth
