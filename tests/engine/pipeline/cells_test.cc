// The default method keeps bricks, tiles and stones whole.
#include "engine/analysis/cells.h"

#include <gtest/gtest.h>

#include <opencv2/imgproc.hpp>

#include "engine/image/points.h"
#include "tests/engine/pipeline/requests.h"
#include "tests/support/broken_stones.h"
#include "tests/support/pavements.h"
#include "tests/support/runners.h"

namespace texsynth {
namespace {

constexpr int kSide = 288;

struct Surface {
  const char* structure;
  Pavement (*draw)();
  // The share that may be broken. Warping leaves a slight dent in a few irregular stones.
  double most_broken = 0.02;
};

const Surface kSurfaces[] = {{"lattice", [] { return Bricks(kSide); }},
                             {"courses", [] { return Ashlar(kSide); }},
                             {"cells", [] { return Flagstones(kSide); }, 0.04},
                             {"objects", [] { return Flagstones(kSide, 16); }, 0.004}};

class CellsTest : public RequestTest, public testing::WithParamInterface<Surface> {
 protected:
  Request Paved() {
    Request request = RequestTest::Paved(GetParam().draw());
    request.width = 520;
    request.height = 470;
    return request;
  }
};

TEST_P(CellsTest, StonesStayWholeWherePatchesAloneCutThem) {
  Request request = Paved();
  ASSERT_OK_AND_ASSIGN(const Result result, Synthesize(request));
  EXPECT_EQ(result.report.samples.at(0).structure, GetParam().structure);
  EXPECT_GT(result.report.samples[0].cells, 25);
  EXPECT_THAT(result.warnings, testing::IsEmpty());
  // Small patches leave their seams little room to go round a stone.
  request.options = {{"patch_size", int64_t{64}}, {"passes", int64_t{2}}};
  for (request.seed = 0; request.seed < 2; ++request.seed) {
    EXPECT_LT(BrokenShare(cv::repeat(Pictures(request)[1], 2, 2)), GetParam().most_broken);
  }
  request.options["keep_cells"] = false;
  double broken = 0;
  for (request.seed = 0; request.seed < 2; ++request.seed)
    broken += BrokenShare(cv::repeat(Pictures(request)[1], 2, 2)) / 2;
  EXPECT_GT(broken, 2 * GetParam().most_broken);
}

TEST(CellFinderTest, HexagonsAreNoCourses) {
  for (const double width : {48, 61, 82}) {
    const Pavement hexagons = DrawPavement(512, [&](cv::Point at) {
      std::pair<double, int> nearest = {INFINITY, 0};
      ForPoints({cvFloor(at.x / width) - 1, cvFloor(at.y / (0.866 * width)), 3, 2},
                [&](cv::Point site) {
                  const cv::Point2d centre(site.x + Wrap(site.y, 2) / 2.0, site.y * 0.866);
                  nearest = std::min(nearest, {cv::norm(centre * width - cv::Point2d(at.x, at.y)),
                                               64 * site.y + site.x + 200});
                });
      return nearest.second;
    });
    const cv::Mat1b usable(512, 512, 255);
    const CellFinder finder({}, {}, hexagons.colour, usable, {usable.size()},
                            TestContext().runner());
    EXPECT_EQ(finder.Anywhere().kind, Cells::Kind::kIrregular) << width;
  }
}

TEST(FindPatternTest, AWallTilesOnOneAxisOnlyIfItsCoursesGoRound) {
  for (const auto& [course, tiles] : {std::pair(32.0, true), {31.4, false}, {32.6, false}}) {
    const Pavement wall = DrawPavement(512, [height = course](cv::Point at) {
      const int row = cvFloor((at.y + 12) / height);
      return 1 + 64 * row + (at.x + row % 2 * 37) / 74;
    });
    Canvas tiling{{512, 512}, false, true};
    const Pattern pattern =
        FindPattern(wall.colour, cv::Mat1b(512, 512, 255), tiling, TestContext().runner());
    EXPECT_EQ(pattern.lattice.size(), 2) << course;
    EXPECT_EQ(tiling.wrap_y, tiles) << course;
  }
}

TEST_P(CellsTest, AnyTwoVariantsMeetInWholeStones) {
  Request request = Paved();
  request.variants = 2;
  const std::vector<cv::Mat> maps = Pictures(request);
  cv::Mat1b edges(maps[0].size(), 255);
  edges(cv::Rect(1, 1, edges.cols - 2, edges.rows - 2)) = 0;
  EXPECT_EQ(cv::norm(maps[0], maps[2], cv::NORM_INF, edges), 0);
  EXPECT_GT(cv::countNonZero(maps[1] != maps[3]), edges.total() / 6);
  cv::Mat1w board = cv::repeat(maps[1], 2, 2);
  maps[3].copyTo(board(cv::Rect({}, edges.size())));
  maps[3].copyTo(board(cv::Rect(edges.size(), edges.size())));
  EXPECT_LT(BrokenShare(board), GetParam().most_broken);
}

TEST_P(CellsTest, StonesStayWholeOnOneAxisAndWhenTurned) {
  Request request = Paved();
  request.tiling = Tiling::kHorizontal;
  EXPECT_LT(BrokenShare(cv::repeat(Pictures(request)[1], 1, 2)), GetParam().most_broken);
  request.tiling.reset();
  request.rotate = 90;
  request.mirror = Mirror::kBoth;
  EXPECT_LT(BrokenShare(cv::repeat(Pictures(request)[1], 2, 2)), GetParam().most_broken);
}

TEST_P(CellsTest, AnUnmatchedMapChangesNothingAndNeitherDoesTheSchedule) {
  Request request = Paved();
  const std::string expected = Synthesize(request).value().outputs[0].bytes;
  request.samples[0].maps.pop_back();
  ShuffledRunner shuffled(1);
  Observer nobody;
  cv::setUseOptimized(false);
  EXPECT_TRUE(Synthesize(request, {}, shuffled, nobody).value().outputs[0].bytes == expected);
  cv::setUseOptimized(true);
}

TEST_P(CellsTest, WithoutBlendingAndFittingEveryPixelIsACopy) {
  const Features colour = GetParam().draw().colour;
  cv::Mat3w positions(kSide, kSide);
  for (int i = 0; i < kSide * kSide; ++i) positions(i) = cv::Vec3w(i % kSide, i / kSide, 0);
  Request request = Paved();
  request.samples[0].maps[1].file = File(positions, "positions.png");
  request.options = {{"blend", false}, {"fit_period", false}};
  const std::vector<cv::Mat> maps = Pictures(request);
  const cv::Mat3w from = maps[1];
  Features copies(from.size());
  for (int i = 0; i < from.size().area(); ++i) copies(i) = colour(from(i)[1], from(i)[0]);
  EXPECT_EQ(cv::norm(maps[0], copies), 0);
}

TEST_P(CellsTest, HeightAloneShowsTheJoints) {
  const Pavement drawn = GetParam().draw();
  Request request = Paved();
  request.samples[0].maps[0].file = File(ColorNoise({kSide, kSide}, 1, 30));
  cv::Mat1b height;
  cv::blur(drawn.stones != 0, height, {3, 3});
  request.samples[0].maps.push_back({File(height, "height.png"), Role::kHeight});
  EXPECT_LT(BrokenShare(cv::repeat(Pictures(request)[1], 2, 2)), GetParam().most_broken);
}

TEST_P(CellsTest, AFillKeepsTheRestAndWarnsOfNothing) {
  const Features colour = GetParam().draw().colour;
  cv::Mat1b hole(kSide, kSide, uint8_t{0});
  cv::circle(hole, {150, 130}, 45, 255, cv::FILLED);
  Request request = Keep(colour);
  request.fill_mask = File(hole);
  EXPECT_THAT(Synthesize(request).value().warnings, testing::IsEmpty());
  EXPECT_EQ(cv::norm(Picture(request), colour, cv::NORM_INF, ~hole), 0);
}

TEST_P(CellsTest, AnyCanvasAndMaskEndInAPicture) {
  Request request = Paved();
  for (int seed = 0; seed < 10; ++seed) {
    Random random(seed);
    request.width = random.Between(1, seed % 3 == 0 ? 60 : 330);
    request.height = random.Between(1, 330);
    request.tiling = static_cast<Tiling>(seed % 4);
    request.variants = 1 + seed % 2;
    cv::Mat1b mask(kSide, kSide, 255);
    cv::circle(mask, {random.Below(kSide), random.Below(kSide)}, random.Below(90), 0, cv::FILLED);
    request.samples[0].mask = File(mask);
    EXPECT_OK(Synthesize(request)) << seed;
  }
}

INSTANTIATE_TEST_SUITE_P(Each, CellsTest, testing::ValuesIn(kSurfaces),
                         [](const auto& info) { return info.param.structure; });

using PlatesTest = RequestTest;

TEST_F(PlatesTest, FaintSeamsUnderStainsRunThrough) {
  Features stains;
  cv::resize(ColorNoise({40, 40}, 1), stains, {400, 400}, 0, 0, cv::INTER_CUBIC);
  Pavement plates{stains / 2 + ColorNoise({400, 400}, 2, 8), cv::Mat1w(400, 400, 1)};
  Request request = Paved(plates);
  EXPECT_EQ(Synthesize(request).value().report.samples.at(0).structure, "none");
  for (int y = 30; y < 400; y += 77) {
    plates.colour.row(y) += cv::Scalar(12, 12, 12, 0);
    plates.stones.rowRange(y - 3, y + 4) = 0;
  }
  request = Paved(plates);
  EXPECT_NEAR(Synthesize(request).value().report.samples.at(0).periods.at(0), 77, 0.5);
  const cv::Mat1w stones = Pictures(request)[1];
  int unbroken = 0;
  for (int y = 0; y < stones.rows; ++y) unbroken += cv::countNonZero(stones.row(y)) == 0 ? 1 : 0;
  EXPECT_GE(unbroken, stones.rows / 77);
}

// Every change of plank that is longer than a seam across one lies at a joint.
void ExpectWholePlanks(cv::Mat1w planks, bool upright) {
  if (upright) planks = planks.t();
  std::vector<int> joints;
  for (int y = 1; y < planks.rows; ++y) {
    if (cv::countNonZero(planks.row(y) != planks.row(y - 1)) > planks.cols / 8) joints.push_back(y);
  }
  ASSERT_GE(joints.size(), 6);
  for (size_t i = 1; i < joints.size(); ++i) {
    // A joint's two sides may lie a pixel apart, and one plank may be laid twice running.
    EXPECT_LE(std::abs(std::remainder(joints[i] - joints[i - 1], kPlankHeight)), 5) << i;
  }
}

TEST_F(PlatesTest, NoSeamRunsAlongAPlank) {
  for (const bool upright : {false, true}) {
    for (const Tiling tiling : {Tiling::kBoth, Tiling::kNone}) {
      Request request = Paved(Planks(upright));
      request.tiling = tiling;
      ExpectWholePlanks(Pictures(request)[1], upright);
    }
  }
}

TEST_F(PlatesTest, VariantsAndWangTilesAreLaidInWholePlanksToo) {
  for (const bool upright : {false, true}) {
    Request request = Paved(Planks(upright));
    request.variants = 2;
    const std::vector<cv::Mat> maps = Pictures(request);
    ExpectWholePlanks(maps[1], upright);
    ExpectWholePlanks(maps[3], upright);
    EXPECT_GT(cv::countNonZero(maps[1] != maps[3]), maps[1].total() / 4);
  }
  Request request = Paved(Planks(false));
  request.tileset = Tileset::kWang;
  request.width = 200;
  request.height = 5 * kPlankHeight;
  ExpectWholePlanks(Pictures(request)[1], false);
}

TEST_F(PlatesTest, APlankDoesNotTintTheNextOneAndASavedMappingAgrees) {
  Request request = Paved(Planks(false));
  request.save_mapping = true;
  // A retry depends on the blending, and would give the two results other layouts.
  request.effort = EffortLevel::kFast;
  ASSERT_OK_AND_ASSIGN(const Result result, Synthesize(request));
  const cv::Mat blended = Pictures(request)[0];
  request.options["blend"] = false;
  cv::Mat changes;
  cv::absdiff(blended, Pictures(request)[0], changes);
  // Only the seams across planks are blended, and they are as many in one row as in another.
  std::vector<double> by_row(changes.rows);
  for (int y = 0; y < changes.rows; ++y) by_row[y] = cv::mean(changes.row(y))[0];
  EXPECT_LT(std::ranges::max(by_row), 3);
  const Request apply{.samples = request.samples,
                      .mapping = ImageFile{"planks.mapping", result.attachments.at(0).bytes}};
  EXPECT_EQ(cv::norm(Pictures(apply)[0], blended), 0);
}

TEST_F(PlatesTest, AnyCanvasMaskAndPatchEndInAPicture) {
  for (int seed = 0; seed < 12; ++seed) {
    Random random(seed);
    Request request = Paved(Planks(seed % 2 == 1));
    request.width = random.Between(1, 500);
    request.height = random.Between(1, 500);
    request.tiling = static_cast<Tiling>(seed / 2 % 4);
    if (seed % 3 == 0) request.options["patch_size"] = int64_t{random.Between(70, 100)};
    if (seed % 5 == 0) request.mirror = Mirror::kBoth;
    cv::Mat1b mask(400, 400, 255);
    cv::circle(mask, {random.Below(400), random.Below(400)}, random.Below(40), 0, cv::FILLED);
    request.samples[0].mask = File(mask);
    EXPECT_OK(Synthesize(request)) << seed;
  }
}

using WarningsTest = RequestTest;

TEST_F(WarningsTest, SayWhatWillLookPoorAndWhatHelps) {
  const auto warns = [](const Request& request, const char* text) {
    EXPECT_THAT(Synthesize(request).value().warnings, testing::Contains(testing::HasSubstr(text)));
  };
  const Features wall = Bricks(kSide).colour;
  warns(Grow(wall, 70, 70), "larger --size");
  Request turned = Grow(wall, 410, 394);
  turned.rotate = 90;
  warns(turned, "only 1 of the 3 turns");
  Features askew;
  cv::warpPerspective(Ashlar(kSide).colour, askew, cv::Matx33d(1, 0, 0, 0.15, 1, 0, 0.001, 0, 1),
                      {200, 200});
  warns(Grow(askew, 300, 300), "add --photo");
}

}  // namespace
}  // namespace texsynth
