#include "engine/methods/cooccurrence/cooccurrence.h"

#include <opencv2/imgproc.hpp>
#include <set>

#include "engine/methods/cooccurrence/centre_rule.h"
#include "engine/methods/cooccurrence/seeds.h"
#include "tests/engine/methods/copied_pictures.h"
#include "tests/support/noise.h"
#include "tests/support/status.h"

namespace texsynth {
namespace {

const CooccurrenceOptions kPapersOptions = {.levels = 256, .seed_spacing = 64};

Features Grey(const cv::Mat1b& values) { return ToRgba(values); }

Torus NoiseTorus(cv::Size size, int levels) {
  return Torus::Create(ColorNoise(size, 1), levels, TestContext()).value();
}

// E(i, j, k), counted one triangle at a time.
int CountTriangles(const Torus& torus, cv::Point first, cv::Point second, const cv::Vec3i& levels) {
  const cv::Size size = torus.levels.size();
  const auto at = [&](cv::Point p) -> int {
    return torus.levels((p.y + size.height) % size.height, (p.x + size.width) % size.width);
  };
  int count = 0;
  for (int i = 0; i < size.area(); ++i) {
    const cv::Point apex(i % size.width, i / size.width);
    if (cv::Vec3i(at(apex + first), at(apex + second), at(apex)) == levels) ++count;
  }
  return count;
}

TEST(Cooccurrence, KeepsExactlyTheTrianglesThatOccur) {
  const Torus torus = NoiseTorus({9, 8}, 5);
  for (const Shape& shape : {Square(1), Square(4), Diamond(2)}) {
    const Triangles triangles(torus, shape[1], shape[2]);
    for (int pair = 0; pair < 25; ++pair) {
      const int i = pair / 5;
      const int j = pair % 5;
      std::multiset<int> expected;
      for (int k = 0; k < 5; ++k) {
        if (CountTriangles(torus, shape[1], shape[2], {i, j, k}) > 0) expected.insert(k);
      }
      std::multiset<int> kept;
      for (const Triangles::Apex& apex : triangles.Apexes(i, j)) {
        kept.insert(apex.level);
        EXPECT_EQ(torus.levels(PositionOf(apex.position)), apex.level);
      }
      EXPECT_EQ(kept, expected);
    }
  }
}

TEST(Cooccurrence, ACentreTakesTheLevelThatMostSidesSupport) {
  constexpr int kLevels = 24;
  const Torus torus = NoiseTorus({8, 8}, kLevels);
  const Shape shape = Diamond(2);
  ASSERT_OK_AND_ASSIGN(const CentreRule rule, CentreRule::Create(torus, shape, TestContext()));
  std::set<int> cases;
  Random random(0);
  for (int run = 0; run < 150; ++run) {
    std::array<Source, 4> corners;
    for (Source& corner : corners) corner = SourceAt({random.Below(8), random.Below(8)});
    const auto level = [&](int x) { return torus.levels(PositionOf(corners[x % 4])); };
    std::vector<int> support(kLevels);
    for (int k = 0; k < kLevels; ++k) {
      for (int x = 0; x < 4; ++x) {
        if (CountTriangles(torus, shape[x], shape[(x + 1) % 4], {level(x), level(x + 1), k}) > 0) {
          ++support[k];
        }
      }
    }
    const int greatest = *std::max_element(support.begin(), support.end());
    cases.insert(greatest);
    const int chosen = torus.levels(PositionOf(rule.Decide(corners, random)));
    EXPECT_EQ(support[chosen], greatest);

    const double mean = (level(0) + level(1) + level(2) + level(3)) / 4.0;
    for (int k = 0; k < kLevels && greatest <= 1; ++k) {
      if (support[k] < greatest || torus.histogram[k] == 0) continue;
      EXPECT_LE(std::abs(chosen - mean), std::abs(k - mean));
    }
  }
  EXPECT_THAT(cases, testing::IsSupersetOf({0, 1, 2}));
}

TEST(Cooccurrence, ATieGoesToThePixelThatContinuesMostCorners) {
  // With two levels every triangle occurs, so all levels tie.
  const Torus torus = NoiseTorus({32, 32}, 2);
  ASSERT_OK_AND_ASSIGN(const CentreRule rule, CentreRule::Create(torus, Square(1), TestContext()));
  EXPECT_EQ(
      rule.Decide({SourceAt({20, 3}), SourceAt({10, 8}), SourceAt({5, 25}), SourceAt({8, 10})},
                  Random(0)),
      SourceAt({9, 9}));
}

TEST(Cooccurrence, TheSeedsHaveTheFourCommonestLevels) {
  const cv::Mat1b row = (cv::Mat1b(1, 16) << 0, 1, 1, 1, 2, 3, 3, 3, 3, 4, 4, 4, 5, 6, 6, 6);
  ASSERT_OK_AND_ASSIGN(const Torus torus,
                       Torus::Create(Grey(cv::repeat(row, 16, 1)), 256, TestContext()));
  ASSERT_OK_AND_ASSIGN(const SourceMap seeds, PlantSeeds(torus, {2, 2}, 16, TestContext()));
  std::vector<int> levels;
  for (const Source seed : seeds) levels.push_back(torus.levels(PositionOf(seed)));
  EXPECT_THAT(levels, testing::UnorderedElementsAre(1, 3, 4, 6));
}

// 64x64 that tiles, with about `contrast` levels from darkest to brightest.
Features Clouds(int contrast) {
  cv::Mat1b noise;
  cv::extractChannel(ColorNoise({16, 16}, 4, contrast), noise, 0);
  cv::resize(cv::repeat(noise, 3, 3), noise, {}, 4, 4, cv::INTER_LINEAR_EXACT);
  return Grey(noise({64, 64, 64, 64}).clone());
}

TEST(Cooccurrence, Grows64ToASeamless128ThatKeepsItsShapes) {
  const Task task = GrowTask(Clouds(256), {128, 128});
  for (CooccurrenceOptions options : {kPapersOptions, CooccurrenceOptions()}) {
    double in_one_piece = 0;
    double jump = 0;
    constexpr int kRuns = 4;
    for (int seed = 0; seed < kRuns; ++seed) {
      ASSERT_OK_AND_ASSIGN(const SourceMap sources, Cooccurrence(task, options, TestContext(seed)));
      const Features picture = PictureOf(task, sources);
      jump += (JumpAtRightEdge(picture) + JumpAtRightEdge(picture.t())) / 2 / kRuns;
      in_one_piece += ShareInOnePiece(sources, 4) / kRuns;
    }
    EXPECT_LT(jump, 1.2) << *options.levels;
    // The clouds are 4 pixels wide. The paper's 256 levels leave fewer of them whole.
    EXPECT_GT(in_one_piece, options.levels == 256 ? 0.4 : 0.5) << *options.levels;
  }
}

TEST(Cooccurrence, ALowContrastSampleDoesNotGoFlat) {
  const Task task = GrowTask(Clouds(12), {128, 128});
  for (CooccurrenceOptions options : {kPapersOptions, CooccurrenceOptions()}) {
    ASSERT_OK_AND_ASSIGN(const SourceMap sources, Cooccurrence(task, options, TestContext()));
    EXPECT_NEAR(Contrast(PictureOf(task, sources)) / Contrast(task.sample.features), 1, 0.1);
  }
}

TEST(Cooccurrence, MagnifyDoublesTheSampleButAddsNoColorsToPixelArt) {
  Task task = GrowTask(Clouds(256), {256, 256});
  const std::unique_ptr<Method> method = kCooccurrenceMethod.create();
  ASSERT_OK(SetOptions(method->Options(), {{"magnify", true}}));
  task.atlas.samples = {{task.sample.size()}};
  task.atlas.views = {MakeView(task.atlas, 0)};
  EXPECT_EQ(method->Prepare(task, TestContext())->views.at(0).to_sample,
            cv::Matx33d(0.5, 0, 0, 0, 0.5, 0, 0, 0, 1));

  task.sample.discrete = true;
  EXPECT_TRUE(method->Prepare(task, TestContext())->IsPlain());
  ASSERT_OK_AND_ASSIGN(const Mapping synthesis, method->Run(task, TestContext()));
  const SourceMap& sources = synthesis.sources;
  const int repeated = cv::countNonZero(sources.colRange(0, 255) == sources.colRange(1, 256));
  EXPECT_NEAR(repeated / (255.0 * 256), 0.5, 0.05);
}

TEST(Cooccurrence, RefusesASeedSpacingThatCannotBeHalved) {
  CooccurrenceOptions options{.seed_spacing = 48};
  EXPECT_TRUE(RefusedWith(Cooccurrence(GrowTask(Clouds(256), {128, 128}), options, TestContext()),
                          "seed_spacing 48 is not a power of two"));
}

}  // namespace
}  // namespace texsynth
