// A job says when its result is poor, and tries again. Other tests hold that these jobs do not warn
// when they are left alone; here each is spoiled, and must.
#include <gtest/gtest.h>

#include <opencv2/imgproc.hpp>

#include "engine/methods/auto/reading.h"
#include "tests/engine/pipeline/requests.h"
#include "tests/support/broken_stones.h"
#include "tests/support/noise.h"

namespace texsynth {
namespace {

using testing::AllOf;
using testing::Contains;
using testing::Each;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;

constexpr int kSide = 288;

class FaultsTest : public RequestTest {
 protected:
  // Small patches, which nothing keeps from cutting stones.
  Request Spoiled(const Pavement& drawn) {
    Request request = Paved(drawn);
    request.options = {{"keep_cells", false}, {"patch_size", int64_t{40}}};
    request.effort = EffortLevel::kFast;
    return request;
  }

  static Features Clouds() {
    Features clouds;
    cv::GaussianBlur(ColorNoise({128, 128}, 1), clouds, {}, 5);
    clouds.convertTo(clouds, -1, 6, -640);
    return clouds;
  }
};

TEST_F(FaultsTest, EveryJobThatCutsStonesSaysSo) {
  cv::Mat1b hole(kSide, kSide, uint8_t{0});
  cv::circle(hole, {144, 144}, 90, 255, cv::FILLED);
  const ImageFile flow = File(cv::Mat3b(8, 8, cv::Vec3b(238, 191, 128)), "flow.png");
  const auto pixel_art = [&](Request& r) {
    Features large;
    cv::resize(WithFewColours(Flagstones(kSide)).colour, large, {}, 2, 2, cv::INTER_NEAREST);
    r.samples = Keep(large).samples;
    r.options["patch_size"] = int64_t{80};
    r.width = r.height = 800;
  };
  const std::pair<const char*, std::function<void(Request&)>> jobs[] = {
      {"grow", [](Request& r) { r.width = r.height = 400; }},
      {"variants", [](Request& r) { r.width = r.height = 300, r.variants = 2; }},
      {"photo", [](Request& r) { r.width = r.height = 400, r.photo = true; }},
      {"fill", [&](Request& r) { r.fill_mask = File(hole); }},
      {"extend", [](Request& r) { r.width = r.height = 420, r.extend = true; }},
      {"tileable", [](Request& r) { r.make_tileable = true, r.options["fit_period"] = true; }},
      {"tile set", [](Request& r) { r.width = r.height = 112, r.tileset = Tileset::kWang; }},
      {"angle", [](Request& r) { r.width = r.height = 400, r.angle = {30}; }},
      {"flow map",
       [&](Request& r) { r.width = r.height = 400, r.direction = {{.flow_map = flow}}; }},
      {"pixel art", pixel_art},
      {"mix", [](Request& r) { r.width = r.height = 400, r.samples.push_back(r.samples[0]); }}};
  for (const auto& [name, ask] : jobs) {
    SCOPED_TRACE(name);
    Request request = Spoiled(Flagstones(kSide));
    ask(request);
    ASSERT_OK_AND_ASSIGN(const Result result, Synthesize(request));
    EXPECT_GT(result.report.broken_share, 0.02);
    EXPECT_GE(result.report.fault_share, result.report.broken_share);
    EXPECT_THAT(result.warnings,
                Contains(AllOf(HasSubstr("cut, fused"), HasSubstr("leave keep_cells on"))));
  }
}

TEST_F(FaultsTest, SeesCutStonesThatTheJobKnowsNothingOf) {
  Request misread = Paved(Flagstones(kSide));
  misread.options = {{"structure", "none"}};
  Features enlarged;
  cv::resize(Flagstones(96).colour, enlarged, {}, 3, 3, cv::INTER_LINEAR_EXACT);
  const Request too_few = Keep(enlarged);
  for (Request request : {misread, too_few}) {
    request.options["patch_size"] = int64_t{40};
    request.width = request.height = 400;
    ASSERT_OK_AND_ASSIGN(const Result result, Synthesize(request));
    EXPECT_EQ(result.report.samples[0].cells, 0);
    EXPECT_GT(result.report.broken_share, 0.1);
    EXPECT_THAT(result.warnings, Contains(HasSubstr("cut, fused")));
    EXPECT_THAT(result.warnings, Each(Not(HasSubstr("--save-cells"))));
  }
}

TEST_F(FaultsTest, TheBrokenShareIsNearTheTruthForEachKindOfCell) {
  for (const Pavement& drawn :
       {Bricks(kSide), Ashlar(kSide), Flagstones(kSide), Flagstones(kSide, 16)}) {
    Request request = Paved(drawn);
    request.options = {{"structure", "none"}, {"patch_size", int64_t{80}}, {"passes", int64_t{3}}};
    request.effort = EffortLevel::kFast;
    request.width = request.height = 400;
    ASSERT_OK_AND_ASSIGN(const Result result, Synthesize(request));
    const cv::Mat1w stones = Decode(result.outputs[1].bytes, 1024)->pixels;
    const double truth = BrokenShare(cv::min(cv::repeat(stones, 2, 2), 1));
    // The truth counts only the cells that are plainly not convex, and the check smaller dents too.
    EXPECT_GE(result.report.broken_share, 0.8 * truth);
    EXPECT_LE(result.report.broken_share, truth + 0.2);
  }
}

TEST_F(FaultsTest, EveryMethodIsChecked) {
  for (const char* method : {"quilt", "self-tile", "cooccurrence", "wei-levoy", "gibbs"}) {
    SCOPED_TRACE(method);
    Request request = Grow(Flagstones(128).colour, 192, 192);
    request.method = method;
    if (request.method == "gibbs") request.options = {{"sweeps", int64_t{1}}};
    if (request.method == "quilt") request.options = {{"patch_size", int64_t{12}}};
    request.max_faults = 0.02;
    ASSERT_OK_AND_ASSIGN(const Result result, Synthesize(request));
    EXPECT_TRUE(result.report.too_faulty) << result.report.fault_share;
    EXPECT_THAT(result.warnings, Contains(HasSubstr("use the default method")));
  }
}

TEST_F(FaultsTest, SeamsThatShowWarnWhenGrowingFillingAndClosingEdges) {
  Request fill = Keep(Clouds());
  cv::Mat1b hole(128, 128, uint8_t{0});
  hole(cv::Rect(50, 20, 70, 90)) = 255;
  fill.fill_mask = File(hole);
  Request tileable = Keep(Clouds());
  tileable.make_tileable = true;
  for (Request request : {Grow(Clouds(), 200, 200), fill, tileable}) {
    request.options = {{"blend", false}, {"patch_size", int64_t{8}}, {"passes", int64_t{0}}};
    request.effort = EffortLevel::kFast;
    ASSERT_OK_AND_ASSIGN(const Result result, Synthesize(request));
    EXPECT_THAT(result.warnings, Contains(AllOf(HasSubstr("seams"), HasSubstr("leave blend on"))));
    EXPECT_GT(result.report.seam_error, 0.1);
  }
}

TEST_F(FaultsTest, NoRemedyIsOneThatTheJobHasTaken) {
  Features askew;
  cv::warpPerspective(Ashlar(kSide).colour, askew, cv::Matx33d(1, 0, 0, 0.15, 1, 0, 0.001, 0, 1),
                      {200, 200});
  Request grow = Grow(askew, 300, 300);
  grow.effort = EffortLevel::kBest;
  Request tileable =
      Paved(DrawPavement(297, [](cv::Point at) { return 1 + at.x / 66 + at.y / 66 * 16; }));
  tileable.make_tileable = true;
  tileable.options["fit_period"] = false;
  grow.photo = tileable.photo = true;
  EXPECT_THAT(Synthesize(grow).value().warnings,
              Each(AllOf(Not(HasSubstr("--photo")), Not(HasSubstr("--effort")))));
  EXPECT_THAT(Synthesize(tileable).value().warnings,
              AllOf(Contains(HasSubstr("leave fit_period on")), Each(Not(HasSubstr("--photo")))));
}

TEST_F(FaultsTest, MoreEffortLeavesFewerFaultsOnAnySchedule) {
  Request request = Paved(Flagstones(kSide));
  request.options = {{"keep_cells", false}, {"patch_size", int64_t{120}}};
  request.width = request.height = 400;
  std::vector<Result> results;
  for (const EffortLevel effort : {EffortLevel::kFast, EffortLevel::kNormal, EffortLevel::kBest}) {
    request.effort = effort;
    results.push_back(Synthesize(request).value());
  }
  EXPECT_EQ(results[0].report.retries, 0);
  EXPECT_GT(results[1].report.retries, 0);
  EXPECT_LE(results[1].report.fault_share, results[0].report.fault_share);
  EXPECT_LT(results[2].report.fault_share, 0.8 * results[0].report.fault_share);
  ShuffledRunner runner(1);
  RecordingObserver observer;
  EXPECT_EQ(Synthesize(request, {}, runner, observer)->outputs[0].bytes,
            results[2].outputs[0].bytes);
}

TEST_F(FaultsTest, TileSetsTryAgainAndSoDoTheLayersOfAMixAtBest) {
  Request tiles = Spoiled(Flagstones(192));
  tiles.width = tiles.height = 64;
  tiles.tileset = Tileset::kWang;
  tiles.effort = EffortLevel::kNormal;
  EXPECT_GT(Synthesize(tiles)->report.retries, 0);
  Request mix = Spoiled(Flagstones(192));
  mix.samples.push_back(mix.samples[0]);
  mix.width = mix.height = 200;
  mix.options["passes"] = int64_t{0};
  mix.effort = EffortLevel::kBest;
  // Three are for the other seeds.
  EXPECT_GT(Synthesize(mix)->report.retries, 3);
}

TEST_F(FaultsTest, FastEffortRefinesNoSeamsUnlessItIsAskedTo) {
  Request request = Grow(Clouds(), 200, 200);
  EXPECT_NE(Synthesize(request)->options.at("passes"), OptionValue(int64_t{0}));
  request.effort = EffortLevel::kFast;
  EXPECT_EQ(Synthesize(request)->options.at("passes"), OptionValue(int64_t{0}));
  request.options["passes"] = int64_t{2};
  EXPECT_EQ(Synthesize(request)->options.at("passes"), OptionValue(int64_t{2}));
}

TEST_F(FaultsTest, ASoundResultCostsNoRetry) {
  Request request = Paved(Bricks(kSide));
  request.max_faults = 0.02;
  ASSERT_OK_AND_ASSIGN(const Result result, Synthesize(request));
  EXPECT_EQ(result.report.retries, 0);
  EXPECT_FALSE(result.report.too_faulty);
  EXPECT_THAT(result.warnings, IsEmpty());
  request.effort = EffortLevel::kFast;
  request.options["passes"] = result.options.at("passes");
  EXPECT_EQ(Synthesize(request)->outputs[0].bytes, result.outputs[0].bytes);
}

TEST(CellsToJudgeBy, AreNotUnsureOnesThatALatticeContradicts) {
  Analysis roof{
      .pattern = {.lattice = {{0.05, 0}, {0, 0.02}}},
      .cells = {
          .kind = Cells::Kind::kIrregular, .stones = cv::Mat1b(8, 8, 255), .confidence = 0.65}};
  EXPECT_FALSE(CellsToJudgeBy(roof).stones.empty());
  roof.cells_follow_lattice = false;
  EXPECT_TRUE(CellsToJudgeBy(roof).stones.empty());
  roof.cells.confidence = 0.8;
  EXPECT_FALSE(CellsToJudgeBy(roof).stones.empty());
}

TEST_F(FaultsTest, WhatAHoleHidesIsNoFault) {
  cv::Mat1b hole(400, 400, uint8_t{0});
  cv::circle(hole, {200, 200}, 90, 255, cv::FILLED);
  for (const int side : {kSide, 400}) {
    const cv::Mat1b own = hole({0, 0, side, side}).clone();
    Features painted = Bricks(side).colour;
    painted.setTo(cv::Scalar(255, 0, 255, 255), own);
    Request request = Keep(painted);
    request.fill_mask = File(own);
    const double with_paint = Synthesize(request)->report.seam_error;
    request.samples = Keep(Bricks(side).colour).samples;
    EXPECT_NEAR(with_paint, Synthesize(request)->report.seam_error, 0.02);
  }
}

TEST_F(FaultsTest, EachVariantHasAMapAndTheReportIsOfTheWorst) {
  Request request = Spoiled(Flagstones(kSide));
  request.width = 310;
  request.height = 270;
  request.variants = 2;
  request.fault_map = true;
  request.max_faults = 0.02;
  ASSERT_OK_AND_ASSIGN(const Result result, Synthesize(request));
  EXPECT_TRUE(result.report.too_faulty);
  ASSERT_EQ(result.attachments.size(), 2);
  double worst = 0;
  for (const Attachment& file : result.attachments) {
    EXPECT_EQ(file.kind, kFaultsKind);
    const cv::Mat1b map = Decode(file.bytes, 1024)->pixels;
    EXPECT_EQ(map.size(), cv::Size(310, 270));
    worst = std::max(worst, cv::mean(map > 127)[0] / 255);
  }
  EXPECT_NEAR(worst, result.report.fault_share, 0.01);
}

TEST_F(FaultsTest, RefusesALimitThatIsNoShareOrHasNothingToJudge) {
  Request request = Keep(Clouds());
  request.max_faults = 5;
  EXPECT_THAT(Validate(request, {}).status().ToString(), HasSubstr("max-faults is 5; use a share"));
  request.max_faults = 0.5;
  request.convert = true;
  EXPECT_THAT(Validate(request, {}).status().ToString(), HasSubstr("leave out max-faults"));
}

}  // namespace
}  // namespace texsynth
