// Every job of the default method keeps every kind of structure, or says that it cannot.
#include <gtest/gtest.h>

#include <map>
#include <opencv2/imgproc.hpp>
#include <set>

#include "engine/render/mapping_file.h"
#include "tests/engine/pipeline/requests.h"
#include "tests/support/broken_stones.h"
#include "tests/support/pavements.h"

namespace texsynth {
namespace {

using testing::Contains;
using testing::HasSubstr;

constexpr int kSide = 320;
// Samples are cut from a larger surface, so that a second one shows another part of it.
constexpr int kDrawnSide = kSide + 70;

// A stone that is completed holds parts of two, so only its outline is judged.
double MisshapenShare(const cv::Mat1w& stones) { return BrokenShare(cv::min(stones, 1)); }

// How far a joint reaches into the convex hull of a stone that no edge cuts, in pixels. The quality
// benchmark calls a cell broken from 2.5.
double DeepestDent(const cv::Mat1w& stones) {
  std::vector<std::vector<cv::Point>> rims;
  cv::findContours(stones != 0, rims, cv::RETR_LIST, cv::CHAIN_APPROX_NONE);
  double deepest = 0;
  for (const std::vector<cv::Point>& rim : rims) {
    const cv::Rect box = cv::boundingRect(rim);
    if ((box & cv::Rect(1, 1, stones.cols - 2, stones.rows - 2)) != box) continue;
    std::vector<cv::Point> hull;
    cv::convexHull(rim, hull);
    for (const cv::Point at : rim)
      deepest = std::max(deepest, cv::pointPolygonTest(hull, at, true));
  }
  return deepest;
}

// Level stripes with a period of 29 pixels, whose joints are numbered 0.
Pavement Stripes(int side) {
  return DrawPavement(side, [](cv::Point at) { return 1 + at.y / 29; });
}

// The share of the joints' pixels that lie in no joint which crosses the whole picture.
double InterruptedShare(const cv::Mat1w& stones) {
  const cv::Mat1b joints = stones == 0;
  cv::Mat1b near;
  cv::dilate(joints, near, cv::Mat1b(3, 1, 1));
  double interrupted = 0;
  for (int y = 2; y < joints.rows - 2; ++y) {
    cv::Mat1b reached;
    cv::reduce(near.rowRange(y - 2, y + 3), reached, 0, cv::REDUCE_MAX);
    if (cv::countNonZero(reached) < joints.cols) interrupted += cv::countNonZero(joints.row(y));
  }
  return interrupted / cv::countNonZero(joints);
}

struct Family {
  const char* name;
  const char* structure;
  Pavement (*draw)();
  // The share of it that any job may break.
  double most_broken;
  double (*broken)(const cv::Mat1w&) = MisshapenShare;
};

const Family kFamilies[] = {
    {"stripes", "lines", [] { return Stripes(kDrawnSide); }, 0.005, InterruptedShare},
    {"bricks", "lattice", [] { return Bricks(kDrawnSide); }, 0.005},
    {"ashlar", "courses", [] { return Ashlar(kDrawnSide); }, 0.02},
    {"flagstones", "cells", [] { return Flagstones(kDrawnSide); }, 0.04},
    {"pebbles", "objects", [] { return Flagstones(kDrawnSide, 16); }, 0.01},
    {"ashlar_of_few_colours", "courses", [] { return WithFewColours(Ashlar(kDrawnSide)); }, 0.02},
    {"flagstones_of_few_colours", "cells", [] { return WithFewColours(Flagstones(kDrawnSide)); },
     0.04}};

Pavement Cut(const Pavement& drawn, cv::Point corner) {
  const cv::Rect rect(corner, cv::Size(kSide, kSide));
  return {drawn.colour(rect).clone(), drawn.stones(rect).clone()};
}

constexpr int kSecondNumbers = 10000;

// Another part of the surface, whose stones have higher numbers.
Pavement Second(const Pavement& drawn) {
  Pavement second = Cut(drawn, {61, 47});
  cv::add(second.stones, kSecondNumbers, second.stones, second.stones != 0);
  return second;
}

cv::Mat1b Hole() {
  cv::Mat1b hole(kSide, kSide, uint8_t{0});
  cv::circle(hole, {150, 170}, 55, 255, cv::FILLED);
  return hole;
}

void Resize(Request& request, int width, int height) {
  request.width = width;
  request.height = height;
}

struct Job {
  const char* name;
  void (*ask)(Request&);
  bool fills = false;
};

const Job kJobs[] = {
    {"grow", [](Request& r) { Resize(r, 512, 492); }},
    {"variants", [](Request& r) { Resize(r, 512, 492), r.variants = 2; }},
    {"fill", [](Request&) {}, true},
    {"extend", [](Request& r) { Resize(r, 564, 541), r.extend = true; }},
    {"variants_of_extend",
     [](Request& r) { Resize(r, 564, 541), r.extend = true, r.variants = 2; }},
    {"make_tileable", [](Request& r) { r.make_tileable = true, r.options["fit_period"] = true; }},
    {"variants_of_make_tileable",
     [](Request& r) { r.make_tileable = true, r.options["fit_period"] = true, r.variants = 2; }},
    {"tile_set", [](Request& r) {
       Resize(r, 205, 197);
       r.tileset = r.samples.size() == 1 ? Tileset::kWang : Tileset::kTerrain;
     }}};

class EveryJobTest : public RequestTest,
                     public testing::WithParamInterface<std::tuple<Family, Job, int>> {};

TEST_P(EveryJobTest, KeepsTheStructure) {
  const auto& [family, job, samples] = GetParam();
  static std::map<std::string, Pavement> drawn;
  if (!drawn.contains(family.name)) drawn[family.name] = family.draw();
  Pavement first = Cut(drawn[family.name], {0, 0});
  if (job.fills) {
    first.colour.setTo(cv::Scalar(0, 0, 0, 255), Hole());
    first.stones.setTo(0, Hole());
  }
  Request request = Paved(first);
  if (samples == 2) request.samples.push_back(Paved(Second(drawn[family.name])).samples[0]);
  if (job.fills) request.fill_mask = File(Hole());
  job.ask(request);

  ASSERT_OK_AND_ASSIGN(const Result result, Synthesize(request));
  EXPECT_EQ(result.report.samples.at(0).structure, family.structure);
  const auto map = [&](size_t index) {
    return Decode(result.outputs.at(index).bytes, 1 << 12)->pixels;
  };
  const cv::Mat1w stones = map(result.outputs.size() - 1);
  cv::Mat1w board = job.fills || request.tileset ? stones : cv::Mat1w(cv::repeat(stones, 2, 2));
  if (request.variants == 2) {
    cv::Mat1b edges(stones.size(), 255);
    edges(cv::Rect(1, 1, edges.cols - 2, edges.rows - 2)) = 0;
    EXPECT_EQ(cv::norm(map(0), map(2), cv::NORM_INF, edges), 0);
    EXPECT_GT(cv::norm(map(0), map(2), cv::NORM_L1), edges.total());
    map(1).copyTo(board(cv::Rect({}, stones.size())));
    map(1).copyTo(board(cv::Rect(stones.size(), stones.size())));
  }
  // A job may warn only of cells that really are broken, and of no more than it may break.
  if (!result.warnings.empty()) {
    EXPECT_THAT(result.warnings, testing::ElementsAre(HasSubstr("cut, fused")));
    EXPECT_GT(DeepestDent(board), 2.5);
    EXPECT_LE(result.report.broken_share, family.most_broken);
  }
  if (samples == 1 || job.fills || request.extend || request.make_tileable) {
    EXPECT_LE(family.broken(board), family.most_broken);
    return;
  }
  // In a mix, one sample lies over the other, and covers parts of its stones.
  const cv::Mat1w lower = board.clone().setTo(0, board >= kSecondNumbers);
  const cv::Mat1w higher = board - lower;
  EXPECT_NEAR(1.0 * cv::countNonZero(higher) / cv::countNonZero(board), 0.5, 0.2);
  if (family.broken == MisshapenShare) {
    EXPECT_LE(std::min(MisshapenShare(lower), MisshapenShare(higher)), family.most_broken);
  }
}

INSTANTIATE_TEST_SUITE_P(Each, EveryJobTest,
                         testing::Combine(testing::ValuesIn(kFamilies), testing::ValuesIn(kJobs),
                                          testing::Values(1, 2)),
                         [](const auto& info) {
                           return absl::StrCat(std::get<0>(info.param).name, "_",
                                               std::get<1>(info.param).name, "_of_",
                                               std::get<2>(info.param));
                         });

class SolverTest : public RequestTest {
 protected:
  absl::StatusOr<Result> Extend(const Pavement& first, const Pavement& second,
                                double& share_of_second) {
    Request request = Paved(first);
    request.samples.push_back(Paved(second).samples[0]);
    request.extend = true;
    Resize(request, 564, 541);
    TEXSYNTH_ASSIGN_OR_RETURN(Result result, Synthesize(request));
    const cv::Mat stones = Decode(result.outputs[1].bytes, 1024)->pixels;
    share_of_second = cv::mean(stones >= kSecondNumbers)[0] / 255;
    return result;
  }

  static std::set<int> Colours(const Features& image) {
    return {image.ptr<int>(), image.ptr<int>() + image.total()};
  }
};

TEST_F(SolverTest, ARepairCopiesFromASecondSampleThatIsLikeTheFirst) {
  for (const Pavement& drawn : {Stripes(kDrawnSide), Bricks(kDrawnSide), Ashlar(kDrawnSide)}) {
    double share = 0;
    ASSERT_OK(Extend(Cut(drawn, {0, 0}), Second(drawn), share));
    EXPECT_GT(share, 0.15);
  }
}

TEST_F(SolverTest, ARepairSaysThatItLeavesOutASampleThatWouldBreakTheFirst) {
  double share = 1;
  ASSERT_OK_AND_ASSIGN(const Result result,
                       Extend(Bricks(kSide), Second(Flagstones(kDrawnSide)), share));
  EXPECT_EQ(share, 0);
  EXPECT_THAT(result.warnings, Contains(HasSubstr("sample 2 is not used")));
}

TEST_F(SolverTest, ARepairOfAPlainSampleSaysThatASecondOneLosesItsCells) {
  double share = 0;
  const Pavement plain{ColorNoise({kSide, kSide}, 1), cv::Mat1w::zeros(kSide, kSide)};
  ASSERT_OK_AND_ASSIGN(const Result result, Extend(plain, Second(Bricks(kDrawnSide)), share));
  EXPECT_GT(share, 0);
  EXPECT_THAT(result.warnings, Contains(HasSubstr("sample 2 has a pattern or cells")));
}

TEST_F(SolverTest, ALatticeOfFewColoursTilesAtAnySizeWithoutNewColours) {
  Request request = Paved(WithFewColours(Bricks(kSide)));
  // Neither side is near a whole number of periods.
  Resize(request, 487, 516);
  const std::vector<cv::Mat> maps = Pictures(request);
  EXPECT_EQ(BrokenShare(cv::repeat(maps[1], 2, 2)), 0);
  // Each of the 20 bed joints runs straight through.
  cv::Mat1w highest;
  cv::reduce(maps[1], highest, 1, cv::REDUCE_MAX);
  EXPECT_GE(highest.rows - cv::countNonZero(highest), 2 * 20);
  EXPECT_THAT(Colours(maps[0]), testing::IsSubsetOf(Colours(WithFewColours(Bricks(kSide)).colour)));
}

TEST_F(SolverTest, VariantsCloseTheirJogsAsOneResultDoes) {
  // Lines that stray by a pixel or two, which no shift of a patch lines up.
  Features lines = ColorNoise({kSide, kSide}, 1, 12) + cv::Scalar(170, 170, 170, 0);
  for (int i = 0; i < kSide * kSide; ++i) {
    const int x = i % kSide;
    const int y = i / kSide;
    const int stripe = y / 19;
    if ((y + cvRound(1.6 * std::sin(x / 23.0 + stripe * 2.1)) + 2) % 19 < 9)
      lines(i) -= cv::Vec4b(110, 110, 110, 0);
  }
  Request request = Grow(lines, 400, 380);
  request.variants = 2;
  request.save_mapping = true;
  ASSERT_OK_AND_ASSIGN(const Result result, Synthesize(request));
  for (const Attachment& saved : result.attachments) {
    ASSERT_OK_AND_ASSIGN(const Mapping mapping,
                         DecodeMapping(saved.bytes, 1024, 1024, TestContext()));
    ASSERT_FALSE(mapping.fractions.empty());
    EXPECT_GT(cv::countNonZero(cv::Mat(mapping.fractions(cv::Rect(80, 80, 240, 220))).reshape(1)),
              0);
  }
}

TEST_F(SolverTest, AWangSetOfBricksThatFitItsTilesIsNotWarped) {
  Request request = Paved(DrawPavement(
      kSide, [](cv::Point at) { return 1 + at.y / 24 * 64 + (at.x + at.y / 24 % 2 * 24) / 48; }));
  Resize(request, 192, 192);
  request.tileset = Tileset::kWang;
  request.save_mapping = true;
  ASSERT_OK_AND_ASSIGN(const Result result, Synthesize(request));
  const auto saved = std::ranges::find(result.attachments, kMappingKind, &Attachment::kind);
  EXPECT_TRUE(DecodeMapping(saved->bytes, 1024, 1024, TestContext()).value().fractions.empty());
}

TEST_F(SolverTest, ThinHolesAndSpecksAreFilledFromTheirSurroundings) {
  Features sample;
  cv::GaussianBlur(ColorNoise({200, 200}, 1), sample, {}, 4);
  cv::Mat1b rows(sample.size(), 0);
  for (int y = 4; y < rows.rows; y += 8) rows.row(y) = 255;
  cv::Mat1b specks(sample.size(), 0);
  Random random(1);
  for (uint8_t& speck : specks) speck = random.Below(20) == 0 ? 255 : 0;
  for (const cv::Mat1b& holes : {rows, specks}) {
    Request request = Keep(sample.clone().setTo(cv::Scalar(255, 0, 255, 255), holes));
    request.fill_mask = File(holes);
    // Unrelated pixels of this sample differ by about 6 in each colour.
    const Features picture = Picture(request);
    EXPECT_LT(cv::norm(picture, sample, cv::NORM_L1) / (3 * cv::countNonZero(holes)), 1.5);
    EXPECT_LT(cv::norm(picture, sample, cv::NORM_INF), 20);
  }
}

TEST_F(SolverTest, ATinySampleGetsLargerPatchesOnALargerCanvas) {
  const Features tiny = ColorNoise({3, 1}, 1);
  for (const bool extends : {false, true}) {
    Request request = Grow(tiny, 403, 401);
    request.extend = extends;
    ASSERT_OK_AND_ASSIGN(const Result result, Synthesize(request));
    EXPECT_GE(std::get<int64_t>(result.options.at("patch_size")), 24);
    const Features picture = Decode(result.outputs[0].bytes, 1024)->pixels;
    EXPECT_EQ(Colours(picture), Colours(tiny));
    if (extends) {
      EXPECT_EQ(cv::norm(picture(cv::Rect(200, 200, 3, 1)), tiny), 0);
    }
  }
}

}  // namespace
}  // namespace texsynth
