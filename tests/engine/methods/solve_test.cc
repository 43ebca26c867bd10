#include "engine/methods/auto/solve.h"

#include <gtest/gtest.h>

#include <opencv2/core.hpp>

#include "tests/support/broken_stones.h"
#include "tests/support/pavements.h"
#include "tests/support/runners.h"
#include "tests/support/status.h"
#include "tests/support/whole_sample.h"

namespace texsynth {
namespace {

const Canvas kCanvas{{420, 380}, true, true};

// The sample is not stretched, so its plain atlas serves.
SampleModel ModelOf(const Pavement& drawn) {
  Task task{.sample = WholeSample(drawn.colour), .canvas = kCanvas};
  const cv::Mat1b& usable = task.sample.usable;
  task.atlas.samples = {{usable.size(), usable}};
  task.analyses = {std::make_shared<Analysis>(
      AnalyzeSample({}, {}, drawn.colour, usable, {}, TestContext()).value())};
  const std::vector<Part> parts = AnalyzeParts(task, TestContext()).value();
  Atlas atlas = task.atlas;
  StructurePlan structure = PlanStructure(task, parts, kCanvas, {}, atlas);
  EXPECT_TRUE(atlas.IsPlain());
  task.atlas = atlas;
  return MakeModel(task, structure, structure.warnings, TestContext()).value();
}

cv::Mat1b Differences(const Mapping& a, const Mapping& b) {
  cv::Mat1b fractions;
  const cv::Mat unequal = a.fractions != b.fractions;
  cv::reduce(unequal.reshape(1, a.sources.size().area()), fractions, 1, cv::REDUCE_MAX);
  return (a.sources != b.sources) | fractions.reshape(1, a.sources.rows);
}

TEST(SolveTest, ACallDoesNotDependOnEarlierOnes) {
  const SampleModel model = ModelOf(Flagstones(288));
  const Constraints nothing{.known = {.canvas = kCanvas}};
  ASSERT_OK_AND_ASSIGN(const Solution first, Solve(model, nothing, {}, TestContext(1)));
  ASSERT_OK_AND_ASSIGN(const Solution other, Solve(model, nothing, {}, TestContext(2)));
  ASSERT_OK_AND_ASSIGN(const Solution again, Solve(model, nothing, {}, TestContext(1)));
  EXPECT_EQ(cv::countNonZero(Differences(first.mapping, again.mapping)), 0);
  EXPECT_GT(cv::countNonZero(Differences(first.mapping, other.mapping)), Area(kCanvas.size) / 2);
}

TEST(SolveTest, APartOfAResultKeepsItsWarpedStonesWhole) {
  const Pavement drawn = Flagstones(288);
  const SampleModel model = ModelOf(drawn);
  const Constraints nothing{.known = {.canvas = kCanvas}};
  ASSERT_OK_AND_ASSIGN(const Solution first, Solve(model, nothing, {}, TestContext(1)));
  const SharedPart part{{-40, 100, 150, 120}, {-40, 100}};
  const Constraints constraints = WithParts(nothing, first, {&part, 1}, 0);
  const cv::Mat1b locked = constraints.known.locked;
  EXPECT_GT(cv::countNonZero(locked), 1.2 * part.from.area());
  EXPECT_GT(cv::norm(constraints.known.fractions, cv::NORM_INF, locked), 0);

  ASSERT_OK_AND_ASSIGN(const Solution next, Solve(model, constraints, {}, TestContext(2)));
  const cv::Mat1b changed = Differences(first.mapping, next.mapping);
  EXPECT_EQ(cv::countNonZero(changed & locked), 0);
  EXPECT_GT(cv::countNonZero(changed), Area(kCanvas.size) / 2);
  ASSERT_OK_AND_ASSIGN(const cv::Mat stones,
                       Gather(drawn.stones, next.mapping.sources, TestContext()));
  EXPECT_LT(BrokenShare(cv::repeat(stones, 2, 2)), 0.04);
}

TEST(ReadingsTest, LinesAndCellsCoexistUnlessTheCellsAreDoubtful) {
  Analysis analysis{.pattern = {.lines = {{.normal = {0, 1}, .strength = 0.2}}},
                    .cells = {.kind = Cells::Kind::kIrregular, .confidence = 0.8}};
  EXPECT_TRUE(ReadingsOf(analysis)[0].has_pattern());
  EXPECT_TRUE(ReadingsOf(analysis)[0].has_cells());
  analysis.cells.confidence = 0.5;
  EXPECT_STREQ(ReadingsOf(analysis)[0].name(), "lines");
}

}  // namespace
}  // namespace texsynth
