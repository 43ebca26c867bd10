#include <algorithm>
#include <climits>
#include <functional>
#include <opencv2/core.hpp>
#include <vector>

#include "engine/methods/quilt/overlap_cut.h"
#include "engine/methods/self_tile/outline_seams.h"
#include "engine/seam/cheapest_path.h"
#include "tests/support/runners.h"
#include "tests/support/status.h"

namespace texsynth {
namespace {

cv::Mat1i RandomErrors(cv::Size size, uint64_t seed, int range = 1000000) {
  Random random(seed);
  cv::Mat1i error(size);
  for (int& value : error) value = random.Below(range);
  return error;
}

bool Same(const cv::Mat& a, const cv::Mat& b) { return cv::countNonZero(a != b) == 0; }

struct Cut {
  int cost = INT_MAX;
  // From the first row of the cut to the last of the image.
  std::vector<int> columns;
};

// Tries every downward cut from `start` within the first `width` columns.
Cut BruteForceCut(const cv::Mat1i& error, int width, cv::Point start) {
  Cut best;
  if (start.y + 1 == error.rows) best.cost = 0;
  for (int x = std::max(start.x - 1, 0); x < std::min(start.x + 2, width); ++x) {
    if (start.y + 1 == error.rows) break;
    const Cut rest = BruteForceCut(error, width, {x, start.y + 1});
    if (rest.cost < best.cost) best = rest;
  }
  best.cost += error(start);
  best.columns.insert(best.columns.begin(), start.x);
  return best;
}

TEST(OverlapCut, OneOverlapIsCutAlongTheCheapestOfAllCuts) {
  for (int seed = 0; seed < 20; ++seed) {
    const cv::Mat1i error = RandomErrors({9, 7}, seed);
    Cut best;
    for (int x = 0; x < 4; ++x) {
      if (const Cut cut = BruteForceCut(error, 4, {x, 0}); cut.cost < best.cost) best = cut;
    }
    cv::Mat1b expected(error.size(), 255);
    for (int y = 0; y < error.rows; ++y) std::fill_n(expected[y], best.columns[y], 0);
    EXPECT_TRUE(Same(CutOverlaps(error, {.left = 4}), expected));
    EXPECT_TRUE(Same(CutOverlaps(error.t(), {.top = 4}), expected.t()));
  }
}

TEST(OverlapCut, TwoCutsJoinAtTheCheapestCrossing) {
  constexpr int kDepth = 3;
  for (int seed = 0; seed < 20; ++seed) {
    const cv::Mat1i error = RandomErrors({7, 7}, seed);
    int least = INT_MAX;
    cv::Mat1b expected;
    for (int y = 0; y < kDepth; ++y) {
      for (int x = 0; x < kDepth; ++x) {
        const Cut down = BruteForceCut(error, kDepth, {x, y});
        const Cut across = BruteForceCut(error.t(), kDepth, {y, x});
        if (down.cost + across.cost - error(y, x) >= least) continue;
        least = down.cost + across.cost - error(y, x);
        expected = cv::Mat1b(error.size(), 255);
        expected({0, 0, x, y}) = 0;
        for (int i = y; i < 7; ++i) expected({0, i, down.columns[i - y], 1}) = 0;
        for (int i = x; i < 7; ++i) expected({i, 0, 1, across.columns[i - x]}) = 0;
      }
    }
    EXPECT_TRUE(Same(CutOverlaps(error, {.left = kDepth, .top = kDepth}), expected));

    cv::Mat1i turned;
    cv::flip(error, turned, -1);
    cv::flip(expected, expected, -1);
    EXPECT_TRUE(Same(CutOverlaps(turned, {.right = kDepth, .bottom = kDepth}), expected));
  }
}

TEST(OverlapCut, FourCutsCloseAlongAFreeRing) {
  const cv::Rect ring(2, 1, 11, 11);
  cv::Mat1i error(14, 14, 100);
  error(ring) = 0;
  error(ring + cv::Point(1, 1) - cv::Size(2, 2)) = 100;
  cv::Mat1b expected(14, 14, uchar{0});
  expected(ring) = 255;
  EXPECT_TRUE(Same(CutOverlaps(error, {4, 4, 4, 4}), expected));
}

// The cost of the cheapest of all paths from `start` to `end`, by the number of their steps.
std::vector<int> BruteForcePaths(Differences differences, cv::Point start, cv::Point end) {
  std::vector<int> cheapest(differences.total(), INT_MAX);
  const std::function<void(cv::Point, int, int)> walk = [&](cv::Point at, int steps, int cost) {
    if (!at.inside({{}, differences.size()}) || differences(at) == kBlocked) return;
    const uint16_t here = std::exchange(differences(at), kBlocked);
    if (at == end) cheapest[steps] = std::min(cheapest[steps], cost + here);
    for (int i = 0; i < 9 && at != end; ++i) {
      walk(at + cv::Point(i % 3 - 1, i / 3 - 1), steps + 1, cost + here);
    }
    differences(at) = here;
  };
  walk(start, 0, 0);
  std::erase(cheapest, INT_MAX);
  return cheapest;
}

TEST(CheapestPath, MatchesBruteForce) {
  for (int seed = 0; seed < 30; ++seed) {
    Differences differences = RandomErrors({4, 3}, seed, seed % 2 == 0 ? 4 : kMaxDifference + 1);
    differences(seed % 3, 1 + seed % 2) = kBlocked;
    const cv::Point start(0, 0);
    const cv::Point end(3, seed / 10);
    const std::vector<int> costs = BruteForcePaths(differences, start, end);
    for (const PathKind kind : {PathKind::kMonotone, PathKind::kFree}) {
      ASSERT_OK_AND_ASSIGN(const Path path,
                           CheapestPath(differences, {start}, {end}, kind, TestContext()));
      EXPECT_EQ(path.cost,
                kind == PathKind::kFree ? *std::min_element(costs.begin(), costs.end()) : costs[0]);
      ASSERT_EQ(path.pixels.front(), end);
      ASSERT_EQ(path.pixels.back(), start);
      int sum = 0;
      for (const cv::Point pixel : path.pixels) sum += differences(pixel);
      EXPECT_EQ(sum, path.cost);
    }
  }
}

TEST(CheapestPath, OnlyAFreePathLeavesTheDiagonal) {
  Differences differences(5, 5, 9);
  differences.row(0) = 0;
  differences.col(4) = 0;
  const auto cost = [&](PathKind kind) {
    return CheapestPath(differences, {{0, 0}}, {{4, 4}}, kind, TestContext())->cost;
  };
  EXPECT_EQ(cost(PathKind::kMonotone), 27);
  EXPECT_EQ(cost(PathKind::kFree), 0);
}

TEST(CheapestPath, IsEmptyAcrossAWall) {
  Differences differences(3, 3, 1);
  differences.col(1) = kBlocked;
  ASSERT_OK_AND_ASSIGN(const Path path, CheapestPath(differences, {{0, 0}}, {{2, 2}},
                                                     PathKind::kFree, TestContext()));
  EXPECT_THAT(path.pixels, testing::IsEmpty());
}

cv::Mat1b Owners(cv::Size size, const std::vector<cv::Rect>& placed, cv::Rect copy) {
  cv::Mat1b owners(size, uchar{kNeither});
  for (const cv::Rect& rect : placed) owners(rect) = kPlaced;
  owners(copy) += int{kCopy};
  return owners;
}

int64_t Divide(cv::Mat1b& owners, const cv::Mat1i& errors, PathKind kind) {
  Differences differences = errors;
  differences.setTo(kBlocked, owners != kBoth);
  return DivideOverlap(owners, differences, kind, TestContext()).value();
}

TEST(OutlineSeams, SideBySideCopiesAreJoinedFromBorderToBorder) {
  for (int seed = 0; seed < 10; ++seed) {
    const cv::Mat1i errors = RandomErrors({8, 6}, seed, 500);
    cv::Mat1b owners = Owners({8, 6}, {{0, 0, 6, 6}}, {2, 0, 6, 6});
    int least = INT_MAX;
    for (int x = 0; x < 4; ++x) {
      least = std::min(least, BruteForceCut(errors.colRange(2, 6), 4, {x, 0}).cost);
    }
    EXPECT_EQ(Divide(owners, errors, PathKind::kMonotone), least);
  }
}

TEST(OutlineSeams, DiagonalCopiesAreJoinedBetweenTheTwoCrossings) {
  cv::Mat1b owners = Owners({7, 7}, {{0, 0, 5, 5}}, {2, 2, 5, 5});
  EXPECT_EQ(Divide(owners, cv::Mat1i(7, 7, 1), PathKind::kMonotone), 3);
  const cv::Mat1b expected = (cv::Mat1b(3, 3) << kPlaced, kPlaced, kCopy,  //
                              kPlaced, kCopy, kCopy,                       //
                              kCopy, kCopy, kCopy);
  EXPECT_TRUE(Same(owners({2, 2, 3, 3}), expected));
}

TEST(OutlineSeams, ACopyThatFillsAHoleIsCutAllRound) {
  cv::Mat1b owners = Owners({13, 13}, {{0, 0, 13, 13}}, {1, 1, 11, 11});
  owners(6, 6) = kCopy;
  const cv::Rect ring(3, 3, 7, 7);
  cv::Mat1i errors(13, 13, 100);
  errors(ring) = 0;
  errors({4, 4, 5, 5}) = 100;
  Divide(owners, errors, PathKind::kFree);
  // A diagonal step may round the ring's corners.
  EXPECT_GE(cv::countNonZero(owners(ring) == kCopy), ring.area() - 4);
  EXPECT_EQ(cv::countNonZero(owners == kCopy), cv::countNonZero(owners(ring) == kCopy));
}

TEST(OutlineSeams, FreeSeamsNeverCostMoreThanMonotoneOnes) {
  int cheaper = 0;
  for (int seed = 0; seed < 200; ++seed) {
    Random random(seed);
    std::vector<cv::Rect> rects(4);
    for (cv::Rect& rect : rects) rect = {random.Below(13), random.Below(13), 12, 12};
    const cv::Mat1b before = Owners({24, 24}, {rects.begin() + 1, rects.end()}, rects[0]);
    const cv::Mat1i errors = RandomErrors({24, 24}, seed, 100);
    cv::Mat1b monotone = before.clone();
    cv::Mat1b free = before.clone();
    const int64_t saving =
        Divide(monotone, errors, PathKind::kMonotone) - Divide(free, errors, PathKind::kFree);
    EXPECT_GE(saving, 0) << seed;
    cheaper += saving > 0 ? 1 : 0;
    for (const cv::Mat1b& after : {monotone, free}) {
      EXPECT_TRUE(Same(after != before, before == kBoth)) << seed;
    }
  }
  EXPECT_GT(cheaper, 100);
}

}  // namespace
}  // namespace texsynth
