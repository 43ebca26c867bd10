// Kinds of texture that patches alone spoil, each on a drawn sample.
#include <gtest/gtest.h>

#include <opencv2/imgproc.hpp>
#include <set>

#include "engine/image/geometry.h"
#include "engine/image/points.h"
#include "tests/engine/pipeline/requests.h"
#include "tests/support/broken_stones.h"

namespace texsynth {
namespace {

using testing::Contains;
using testing::HasSubstr;
using testing::IsEmpty;

constexpr int kSide = 320;
constexpr int kBoardHeight = 40;
constexpr int kMark = 9999;

class KindsTest : public RequestTest {
 protected:
  static std::vector<std::string> Warnings(const Request& request) {
    return Synthesize(request).value().warnings;
  }
};

// Noise of `cells` values, enlarged smoothly, on a grey ground.
Features Clouds(cv::Size cells, uint64_t seed, int range) {
  Features clouds;
  cv::resize(ColorNoise(cells, seed, range), clouds, {kSide, kSide}, 0, 0, cv::INTER_CUBIC);
  return clouds + ColorNoise({kSide, kSide}, seed + 1, 6) + cv::Scalar(90, 90, 90, 0);
}

void Stamp(Pavement& drawn, cv::Point centre, int radius, int tone) {
  cv::circle(drawn.colour, centre, radius, cv::Scalar(tone, tone, tone, 255), cv::FILLED);
  cv::circle(drawn.stones, centre, radius, kMark, cv::FILLED);
}

// The centres of the marks of at least `area` pixels.
std::vector<cv::Point2d> Marks(const cv::Mat& stones, int area = 1) {
  cv::Mat labels;
  cv::Mat1i stats;
  cv::Mat1d centres;
  const int count = cv::connectedComponentsWithStats(stones == kMark, labels, stats, centres);
  std::vector<cv::Point2d> marks;
  for (int i = 1; i < count; ++i) {
    if (stats(i, cv::CC_STAT_AREA) >= area) marks.emplace_back(centres(i, 0), centres(i, 1));
  }
  return marks;
}

// Boards with a grain and one knot. Most are longer than the sample shows.
Pavement Floor() {
  Pavement floor{Clouds({5, 150}, 1, 24), cv::Mat1w(kSide, kSide)};
  ForPoints({0, 0, kSide, kSide}, [&](cv::Point at) {
    const int course = (at.y + 15) / kBoardHeight;
    const int end = Random(course).Between(60, 2 * kSide - 100);
    const int board = 1 + 2 * course + (at.x > end ? 1 : 0);
    const bool is_joint = (at.y + 15) % kBoardHeight == 0 || at.x == end;
    floor.stones(at) = is_joint ? 0 : board;
    floor.colour(at) += cv::Vec4b(1, 1, 0, 0) * Random(board).Below(50);
    if (is_joint) floor.colour(at) = {50, 50, 50, 255};
  });
  Stamp(floor, {150, 125}, 9, 20);
  return floor;
}

// How often one board runs into another with no joint between them.
int CutsAcrossBoards(const cv::Mat1w& stones) {
  constexpr int kReach = 4;
  int cuts = 0;
  ForPoints({kReach, 0, stones.cols - 2 * kReach, stones.rows}, [&](cv::Point at) {
    const int board = stones(at);
    const int next = stones(at.y, at.x + 1);
    if (board == next || board == kMark || next == kMark) return;
    cuts += std::count(&stones(at) - kReach, &stones(at) + kReach + 1, 0) == 0 ? 1 : 0;
  });
  return cuts;
}

TEST_F(KindsTest, BoardsEndAtButtJointsInVariantsAndTilesToo) {
  for (const bool upright : {false, true}) {
    Pavement floor = Floor();
    if (upright) floor = {Features(floor.colour.t()), cv::Mat1w(floor.stones.t())};
    const auto cuts = [&](const cv::Mat& stones) {
      return CutsAcrossBoards(upright ? cv::Mat1w(stones.t()) : cv::Mat1w(stones));
    };
    Request request = Paved(floor);
    request.variants = 2;
    const std::vector<cv::Mat> maps = Pictures(request);
    cv::Mat both;
    upright ? cv::vconcat(maps[1], maps[3], both) : cv::hconcat(maps[1], maps[3], both);
    EXPECT_EQ(cuts(both), 0);
    EXPECT_GT(cv::countNonZero(maps[1] != maps[3]), maps[1].total() / 2);
    request.variants = 1;
    request.tiling = Tiling::kNone;
    EXPECT_EQ(cuts(Pictures(request)[1]), 0);
    request.tiling = Tiling::kBoth;
    request.tileset = Tileset::kWang;
    request.width = request.height = 5 * kBoardHeight;
    EXPECT_EQ(cuts(Pictures(request)[1]), 0);
  }
}

TEST_F(KindsTest, AKnotIsNoCommonerThanInPlainTiling) {
  Request request = Paved(Floor());
  for (request.seed = 0; request.seed < 3; ++request.seed) {
    const size_t knots = Marks(Pictures(request)[1], 130).size();
    EXPECT_TRUE(knots >= 1 && knots <= 4) << knots;
  }
}

TEST_F(KindsTest, AStrikingStoneIsNoCommonerThanInPlainTiling) {
  for (Pavement drawn : {Ashlar(kSide), Flagstones(kSide)}) {
    cv::Point middle(kSide / 2, kSide / 2);
    while (drawn.stones(middle) == 0) middle += cv::Point(3, 3);
    const cv::Mat1b stone = drawn.stones == drawn.stones(middle);
    cv::add(drawn.colour, cv::Scalar(90, 0, 0), drawn.colour, stone);
    drawn.stones.setTo(kMark, stone);
    Request request = Paved(drawn);
    request.width = request.height = 3 * kSide;
    const int copies =
        cvRound(1.0 * cv::countNonZero(Pictures(request)[1] == kMark) / cv::countNonZero(stone));
    EXPECT_GE(copies, 2);
    EXPECT_LE(copies, 9);
  }
}

// The rows of `stones` that are mostly marked.
std::vector<int> MarkedRows(const cv::Mat& stones) {
  std::vector<int> rows;
  for (int y = 0; y < stones.rows; ++y) {
    if (2 * cv::countNonZero(stones.row(y) == kMark) > stones.cols) rows.push_back(y);
  }
  return rows;
}

TEST_F(KindsTest, WideBoardsKeepTheirWidth) {
  constexpr int kWidth = 88;
  Pavement siding{Clouds({5, 150}, 1, 12), cv::Mat1w(kSide, kSide, 1)};
  for (int y = 50; y < kSide; y += kWidth) {
    siding.colour.rowRange(y - 3, y + 4) = cv::Scalar(20, 20, 20, 255);
    siding.stones.rowRange(y - 1, y + 2) = kMark;
  }
  Request request = Paved(siding);
  for (request.seed = 0; request.seed < 3; ++request.seed) {
    const std::vector<int> rows = MarkedRows(cv::repeat(Pictures(request)[1], 2, 1));
    ASSERT_GT(rows.size(), 20);
    for (size_t i = 1; i < rows.size(); ++i) {
      if (const int step = rows[i] - rows[i - 1]; step > 1) {
        EXPECT_NEAR(step, kWidth, 8);
      }
    }
  }
}

TEST_F(KindsTest, ABandAlongAWallStaysABand) {
  Pavement wall{Clouds({40, 40}, 1, 20), cv::Mat1w(kSide, kSide, 1)};
  for (int y = 8; y < kSide; y += 32) wall.colour.rowRange(y, y + 2) -= cv::Scalar(45, 45, 45);
  wall.colour.rowRange(170, 266) += cv::Scalar(50, 50, 50);
  wall.stones.rowRange(170, 266) = kMark;
  const cv::Mat stones = Pictures(Paved(wall))[1];
  int partial = 0;
  for (int y = 0; y < stones.rows; ++y) {
    const double share = 1.0 * cv::countNonZero(stones.row(y) == kMark) / stones.cols;
    partial += share > 0.05 && share < 0.95 ? 1 : 0;
  }
  EXPECT_GT(MarkedRows(stones).size(), stones.rows / 8);
  EXPECT_LT(partial, stones.rows / 20);
}

TEST_F(KindsTest, BoardsFillAnyCanvas) {
  for (int seed = 0; seed < 8; ++seed) {
    Random random(seed);
    Request request = Paved(Floor());
    request.width = random.Between(1, seed < 4 ? 30 : 400);
    request.height = random.Between(80, 400);
    request.tiling = static_cast<Tiling>(seed % 4);
    request.variants = 1 + seed % 2;
    if (seed % 3 == 0) request.mirror = Mirror::kBoth;
    cv::Mat1b mask(kSide, kSide, 255);
    cv::circle(mask, {random.Below(kSide), random.Below(kSide)}, 20, 0, cv::FILLED);
    request.samples[0].mask = File(mask);
    EXPECT_OK(Synthesize(request)) << seed;
  }
}

TEST_F(KindsTest, SlabsWithHairlineJointsKeepTheirUnevenCourses) {
  Pavement slabs{Clouds({6, 60}, 1, 30), cv::Mat1w(kSide, kSide)};
  ForPoints({0, 0, kSide, kSide}, [&](cv::Point at) {
    const int y = (at.y + 85) % 92;
    const int course = (at.y + 85) / 92 * 2 + (y >= 39 ? 1 : 0);
    const int x = at.x + Random(course).Below(200);
    const int slab = 1 + 16 * course + x / 170 * 2 + (x % 170 >= 70 ? 1 : 0);
    const bool is_joint = y == 0 || y == 39 || x % 170 == 0 || x % 170 == 70;
    slabs.stones(at) = is_joint ? 0 : slab;
    slabs.colour(at) += cv::Vec4b(1, 1, 1, 0) * Random(slab).Below(16);
    if (is_joint) slabs.colour(at) -= cv::Vec4b(25, 25, 25, 0);
  });
  const cv::Mat1w stones = Pictures(Paved(slabs))[1];
  EXPECT_EQ(CutsAcrossBoards(stones), 0);
  std::vector<int> joints;
  for (int y = 0; y < stones.rows; ++y) {
    if (cv::countNonZero(stones.row(y)) < stones.cols / 10) joints.push_back(y);
  }
  ASSERT_EQ(joints.size(), 14);
  for (size_t i = 2; i < joints.size(); ++i) EXPECT_NEAR(joints[i] - joints[i - 2], 92, 2);
}

TEST_F(KindsTest, SettsWithWideJointsStayWholeAndInRows) {
  const Pavement setts = DrawPavement(kSide, [](cv::Point at) {
    const int row = at.y / 46;
    const int x = at.x + Random(row).Below(44);
    const int number = 1 + 16 * row + x / 44;
    const int gap = Random(number).Between(5, 10);
    return at.y % 46 < 9 || x % 44 < gap ? 0 : number;
  });
  const cv::Mat1w stones = Pictures(Paved(setts))[1];
  EXPECT_LT(BrokenShare(cv::repeat(stones, 2, 2)), 0.02);
  int bare_rows = 0;
  for (int y = 0; y < stones.rows; ++y) bare_rows += cv::countNonZero(stones.row(y)) == 0 ? 1 : 0;
  EXPECT_GT(bare_rows, stones.rows / 6);
}

// The pairs of stones that lie side by side, each as often as a probe finds it.
std::multiset<std::pair<int, int>> Neighbours(const cv::Mat1w& stones) {
  constexpr int kApart = 8;
  std::multiset<std::pair<int, int>> pairs;
  for (int y = 0; y + kApart < stones.rows; y += 2) {
    for (int x = 0; x + kApart < stones.cols; x += 2) {
      for (const int other : {stones(y + kApart, x), stones(y, x + kApart)}) {
        if (other != 0 && stones(y, x) != 0 && other != stones(y, x))
          pairs.emplace(std::minmax({other, static_cast<int>(stones(y, x))}));
      }
    }
  }
  return pairs;
}

TEST_F(KindsTest, TheStonesOfAFanStayWholeAndKeepTheirNeighbours) {
  const Pavement fan = DrawPavement(kSide, [](cv::Point at) {
    const cv::Point2d from(at.x - 150, 420 - at.y);
    const int ring = static_cast<int>(cv::norm(from) / 19);
    return 1 + 100 * ring + static_cast<int>(std::atan2(from.y, from.x) * ring * 0.9);
  });
  const auto known = Neighbours(fan.stones);
  const auto kept_share = [&](const Request& request) {
    const auto made = Neighbours(Pictures(request)[1]);
    const auto is_known = [&](const auto& pair) { return known.contains(pair); };
    return 1.0 * std::ranges::count_if(made, is_known) / std::ssize(made);
  };
  Request request = Paved(fan);
  ASSERT_EQ(Synthesize(request)->report.samples[0].structure, "cells");
  EXPECT_LT(BrokenShare(cv::repeat(Pictures(request)[1], 2, 2)), 0.04);
  const double kept = kept_share(request);
  request.options["patch_size"] = int64_t{80};
  EXPECT_GT(kept, 1.3 * kept_share(request));
}

TEST_F(KindsTest, AFineWeaveShowsNoStraightSeam) {
  const Features weave = Clouds({160, 8}, 1, 60) / 2 + Clouds({8, 160}, 3, 60) / 2;
  // The greatest mean step across any level or upright line of 48 pixels.
  const auto worst_step = [](const Features& picture) {
    double worst = 0;
    for (const Features& turned : {picture, Features(picture.t())}) {
      cv::Mat steps;
      cv::absdiff(turned.rowRange(1, turned.rows), turned.rowRange(0, turned.rows - 1), steps);
      cv::blur(steps, steps, {48, 1});
      worst = std::max(worst, cv::norm(steps, cv::NORM_INF));
    }
    return worst;
  };
  EXPECT_LT(worst_step(cv::repeat(Picture(Grow(weave, 640, 640)), 2, 2)), 1.15 * worst_step(weave));
}

TEST_F(KindsTest, ASoftBlotchIsNoCommonerThanInPlainTiling) {
  Pavement sheet{Clouds({40, 40}, 1, 6), cv::Mat1w(kSide, kSide, 1)};
  const cv::Point centre(170, 150);
  ForPoints({0, 0, kSide, kSide}, [&](cv::Point at) {
    sheet.colour(at) -= cv::Vec4b(1, 1, 1, 0) * std::max(0.0, 10 - cv::norm(at - centre) / 4);
  });
  cv::circle(sheet.stones, centre, 8, kMark, cv::FILLED);
  Request request = Paved(sheet);
  for (request.seed = 0; request.seed < 3; ++request.seed)
    EXPECT_LE(Marks(Pictures(request)[1], 110).size(), 4);
}

TEST_F(KindsTest, PlatesBetweenWideCracksAreNoObjects) {
  Pavement mud = Flagstones(kSide);
  cv::erode(mud.stones, mud.stones, cv::getStructuringElement(cv::MORPH_ELLIPSE, {5, 5}));
  Features(Clouds({60, 60}, 1, 40) / 3).copyTo(mud.colour, mud.stones == 0);
  mud.colour += cv::Scalar(0, 0, 0, 255);
  EXPECT_EQ(Synthesize(Paved(mud))->report.samples[0].structure, "cells");
  EXPECT_LT(BrokenShare(cv::repeat(Pictures(Paved(mud))[1], 2, 2)), 0.04);
}

TEST_F(KindsTest, FruitInAHeapIsNeitherWarpedNorCut) {
  Pavement heap{Features(kSide, kSide, cv::Vec4b(40, 20, 20, 255)), cv::Mat1w::zeros(kSide, kSide)};
  Random random(1);
  // Each layer lies on the darker ones before it.
  int number = 0;
  for (const double light : {0.6, 1.0}) {
    std::vector<cv::Point> centres;
    for (int i = 0; i < 3000; ++i) {
      const cv::Point centre{random.Below(kSide), random.Below(kSide)};
      const auto is_near = [&](cv::Point other) { return cv::norm(other - centre) < 38; };
      if (std::ranges::any_of(centres, is_near)) continue;
      centres.push_back(centre);
      const cv::Vec3i colour{random.Between(90, 240), random.Between(30, 220), random.Below(120)};
      ++number;
      ForPoints(SquareAround(centre, 21) & cv::Rect(0, 0, kSide, kSide), [&](cv::Point at) {
        const double reach = cv::norm(at - centre) / 21;
        if (reach >= 1) return;
        const cv::Vec3b shaded = colour * (light * (1 - 0.35 * reach * reach * reach));
        heap.colour(at) = {shaded[0], shaded[1], shaded[2], 255};
        heap.stones(at) = number;
      });
    }
  }
  // The share of the picture in fruit that is round, and has its own size.
  const auto round_share = [&](const cv::Mat1w& stones) {
    double share = 0;
    for (int label = 1; label <= number; ++label) {
      cv::Mat parts;
      cv::Mat1i stats;
      cv::Mat centres;
      for (int i = cv::connectedComponentsWithStats(stones == label, parts, stats, centres) - 1;
           i > 0; --i) {
        if (std::max(stats(i, cv::CC_STAT_WIDTH), stats(i, cv::CC_STAT_HEIGHT)) <= 41 &&
            stats(i, cv::CC_STAT_AREA) > 1100)
          share += 1.0 * stats(i, cv::CC_STAT_AREA) / stones.size().area();
      }
    }
    return share;
  };
  EXPECT_GT(round_share(Pictures(Paved(heap))[1]), 0.8 * round_share(heap.stones));
  EXPECT_EQ(Synthesize(Paved(heap))->report.broken_share, 0);
}

TEST_F(KindsTest, TheRibsOfOneSheetDoNotBecomeStripes) {
  Features sheet = Clouds({4, 4}, 3, 70);
  for (int y = 10; y < kSide; y += kBoardHeight) sheet.row(y) -= cv::Scalar(15, 15, 15, 0);
  // The mean step in tone across the row where it is greatest.
  const auto worst_step = [](const Features& picture) {
    double worst = 0;
    for (int y = 4; y < picture.rows; ++y) {
      const auto step = [&](int apart) {
        return cv::norm(picture.row(y), picture.row(y - apart), cv::NORM_L1) / (3 * picture.cols);
      };
      worst = std::max(worst, std::min(step(4), y >= 8 ? step(8) : 0));
    }
    return worst;
  };
  EXPECT_LT(worst_step(Picture(Grow(sheet, 640, 640))), 1.2 * worst_step(sheet));
}

TEST_F(KindsTest, RivetsStayInTheirRows) {
  Pavement sheet{Clouds({40, 12}, 5, 40), cv::Mat1w(kSide, kSide, 1)};
  ForPoints({0, 0, 4, 4}, [&](cv::Point at) { Stamp(sheet, at * 80 + cv::Point(30, 45), 2, 230); });
  const std::vector<cv::Point2d> rivets = Marks(Pictures(Paved(sheet))[1], 4);
  EXPECT_NEAR(rivets.size(), 64, 2);
  for (const cv::Point2d& rivet : rivets)
    EXPECT_LT(std::abs(std::remainder(rivet.y - rivets[0].y, 80)), 2.5) << rivet;
}

TEST_F(KindsTest, TheLargestObjectsDoNotVanish) {
  Pavement discs = DrawPavement(kSide, [](cv::Point at) {
    for (const cv::Point large : {cv::Point(100, 100), {220, 220}}) {
      const cv::Point cell = at / 40 * 40 + cv::Point(20, 20);
      if (cv::norm(cell - large) < 60) return cv::norm(at - large) < 40 ? kMark : 0;
    }
    const int number = 1 + at.x / 40 + at.y / 40 * 8;
    Random random(number);
    const int x = random.Between(13, 27);
    const cv::Point centre = at / 40 * 40 + cv::Point(x, random.Between(13, 27));
    return cv::norm(at - centre) < random.Between(9, 13) ? number : 0;
  });
  const Request request = Paved(discs);
  ASSERT_EQ(Synthesize(request)->report.samples[0].structure, "objects");
  EXPECT_GE(Marks(cv::repeat(Pictures(request)[1], 2, 2), 4000).size(), 4 * 3);
}

TEST_F(KindsTest, TurnsThatWouldCrossTheGrainAreLeftOut) {
  Request bark = Grow(Clouds({60, 9}, 7, 120), 400, 400);
  bark.rotate = 90;
  EXPECT_THAT(Warnings(bark), Contains(HasSubstr("only 1 of the 3 turns")));
  Request gravel = Grow(Clouds({60, 60}, 7, 120), 400, 400);
  gravel.rotate = 90;
  EXPECT_THAT(Warnings(gravel), IsEmpty());
}

TEST_F(KindsTest, GivenCellsAreUsedOrGetAWarning) {
  const auto with_cells = [&](const std::function<int(cv::Point)>& cell_at) {
    Request request = Grow(Clouds({50, 50}, 9, 60), 400, 400);
    request.cells = File(cv::Mat1b(DrawPavement(kSide, cell_at).stones != 0), "cells.png");
    return request;
  };
  // The colours show nothing of this grid.
  Request request = with_cells([](cv::Point at) { return 1 + at.x / 50 + at.y / 50 * 10; });
  ASSERT_OK_AND_ASSIGN(const Result result, Synthesize(request));
  EXPECT_EQ(result.report.samples[0].structure, "lattice");
  EXPECT_THAT(result.warnings, IsEmpty());
  request.options["keep_cells"] = false;
  EXPECT_THAT(Warnings(request), Contains(HasSubstr("--cells is not used with")));
  EXPECT_THAT(Warnings(with_cells([](cv::Point at) { return 1 + at.x / 200; })),
              testing::ElementsAre(HasSubstr("too few whole ones to keep")));
  const auto uneven = [](int at) {
    return std::ranges::count_if(std::array{20, 48, 130, 165, 223, 248, 305},
                                 [&](int joint) { return joint < at; });
  };
  Request grid = with_cells(
      [&](cv::Point at) { return static_cast<int>(1 + uneven(at.x) + 10 * uneven(kSide - at.y)); });
  EXPECT_THAT(
      Warnings(grid),
      Contains(HasSubstr("does not repeat evenly, so they are not kept whole; add --photo")));
  grid.photo = true;
  EXPECT_THAT(Warnings(grid), Contains(HasSubstr("kept whole; give the rectangle")));
}

}  // namespace
}  // namespace texsynth
