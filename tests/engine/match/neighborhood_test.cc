#include "engine/match/neighborhood.h"

#include <hwy/targets.h>

#include <algorithm>
#include <opencv2/core.hpp>

#include "engine/match/neighbor_search.h"
#include "engine/match/similar_sets.h"
#include "engine/match/sweep.h"
#include "engine/methods/gibbs/envelope.h"
#include "tests/support/noise.h"
#include "tests/support/runners.h"
#include "tests/support/status.h"

namespace texsynth {
namespace {

class EveryTarget : public testing::TestWithParam<int64_t> {
  void SetUp() override { hwy::SetSupportedTargetsForTest(GetParam()); }
  void TearDown() override { hwy::SetSupportedTargetsForTest(0); }
};

INSTANTIATE_TEST_SUITE_P(Kernels, EveryTarget,
                         testing::ValuesIn(hwy::SupportedAndGeneratedTargets()));

Exemplar ExemplarOf(const std::vector<Features>& layers, int reach) {
  return *Exemplar::Create(layers, UsableCenters(cv::Mat1b(layers[0].size(), 255), reach), reach,
                           TestContext());
}

TEST_P(EveryTarget, MeasuresNeighborhoodsAsThePlainSumDoes) {
  for (int seed = 0; seed < 60; ++seed) {
    Random random(seed);
    const int radius = random.Below(10);
    const int step = random.Between(1, 3);
    const int weight = random.Between(1, kMaxWeight);
    const auto part = static_cast<Window::Part>(seed % 4);
    const bool cut_out = seed % 3 == 0;
    const int side = 2 * radius * step + 3;
    Features sample = ColorNoise({side, side}, seed);
    sample.setTo(0, cv::Mat1b(ColorNoise({side, side}, 99).reshape(1).colRange(0, side) < 99));
    const Exemplar exemplar = ExemplarOf({ColorNoise(sample.size(), 0), sample}, radius * step);
    const Canvas canvas = {
        {random.Between(1, 40), random.Between(1, 40)}, seed % 5 < 2, seed % 7 < 3};
    const Term term = {Window(1, radius, part, weight, step), ColorNoise(canvas.size, seed + 1),
                       seed % 2 == 0 ? ColorNoise(canvas.size, seed + 2) : Features()};
    const cv::Point center = {random.Below(canvas.size.width), random.Below(canvas.size.height)};

    std::vector<int64_t> expected;
    for (const Source source : exemplar.centers()) {
      int64_t& sum = expected.emplace_back();
      for (int i = 0, count = (2 * radius + 1) * (2 * radius + 1); i < count; ++i) {
        const bool counts[] = {true, i != count / 2, i < count / 2, i >= count / 2};
        const cv::Point offset =
            step * cv::Point(i % (2 * radius + 1) - radius, i / (2 * radius + 1) - radius);
        cv::Point at = center + offset;
        if (!counts[seed % 4] || !canvas.Locate(at)) continue;
        const cv::Vec4b have = sample(PositionOf(source) + offset);
        for (int c = cut_out && have == cv::Vec4b() ? 3 : 0; c < 4; ++c) {
          const int difference = have[c] - term.image(at)[c];
          sum += std::min<int>(weight, seed % 2 == 0 ? term.weights(at)[c] : 255) * difference *
                 difference;
        }
      }
    }
    Neighborhood neighborhood(exemplar, cut_out);
    neighborhood.Read({&term, 1}, canvas, center);
    std::vector<int64_t> distances(expected.size());
    neighborhood.Distances(exemplar.centers(), distances.data());
    ASSERT_EQ(distances, expected) << "seed " << seed;
    const int64_t limit = expected[0] / (1 + seed % 3);
    neighborhood.Distances(exemplar.centers(), distances.data(), limit);
    for (size_t i = 0; i < expected.size(); ++i) {
      ASSERT_EQ(std::min(distances[i], limit + 1), std::min(expected[i], limit + 1)) << seed;
    }
  }
}

TEST_P(EveryTarget, HoldsTheGreatestDistanceWithoutOverflow) {
  const Exemplar black = ExemplarOf({Features(31, 31, cv::Vec4b())}, 15);
  const Term white = {Window(0, 15, Window::Part::kWhole, kMaxWeight),
                      Features(31, 31, cv::Vec4b::all(255))};
  NeighborSearch search(black);
  search.Begin().Read({&white, 1}, {{31, 31}}, {15, 15});
  search.OfferAll();
  EXPECT_EQ(search.Best().cost, int64_t{31} * 31 * 4 * kMaxWeight * 255 * 255);
}

TEST_P(EveryTarget, FindsTheTwoLowestCurves) {
  constexpr int kLength = 2 * kEnvelopeBlock;
  Random random(0);
  std::vector<int32_t> table(5 * kLength);
  for (int32_t& value : table) value = random.Below(1000);
  for (const int count : {1, 2, 17}) {
    std::vector<Curve> curves(count);
    for (Curve& curve : curves) curve = {random.Below(500), random.Below(5) * kLength};
    int32_t lowest[kLength];
    int32_t second[kLength];
    LowerEnvelope(curves, table.data(), kLength, lowest, second);
    for (int v = 0; v < kLength; ++v) {
      std::vector<int32_t> values = {INT32_MAX};
      for (const Curve& curve : curves) values.push_back(curve.lift + table[curve.start + v]);
      std::sort(values.begin(), values.end());
      ASSERT_EQ(lowest[v], values[0]);
      ASSERT_EQ(second[v], values[1]);
    }
  }
}

TEST_P(EveryTarget, SumsScaledRowsExactlyAsAPlainLoopDoes) {
  Random random(0);
  std::vector<double> table(3 * kEnvelopeBlock);
  for (double& value : table) value = random.Unit();
  const Curve curves[] = {{0, 2 * kEnvelopeBlock}, {0, 0}, {0, kEnvelopeBlock}};
  const double scales[] = {0.3, 1e-40, 7};
  double sums[kEnvelopeBlock];
  SumScaledRows(curves, scales, table.data(), kEnvelopeBlock, sums);
  for (int v = 0; v < kEnvelopeBlock; ++v) {
    double sum = 0;
    for (int i = 0; i < 3; ++i) sum += scales[i] * table[curves[i].start + v];
    ASSERT_EQ(sums[v], sum);
  }
}

TEST(NeighborSearch, ReturnsTheKLeastCostsEvenAmongTies) {
  const Exemplar exemplar = ExemplarOf({ColorNoise({14, 14}, 0, 2)}, 1);
  NeighborSearch search(exemplar);
  for (const int k : {1, 2, 7, 50, 144, 500}) {
    search.Begin().Read(Window(0, 1, Window::Part::kEarlier), exemplar.centers()[k % 100]);
    for (int twice = 0; twice < 2; ++twice) search.OfferMoved(exemplar.centers(), 0);
    std::vector<int64_t> expected(search.Costs().begin(), search.Costs().end());
    ASSERT_EQ(expected.size(), 144);
    std::sort(expected.begin(), expected.end());
    expected.resize(std::min(k, 144));
    std::vector<int64_t> costs;
    for (const Match& match : search.Nearest(k)) costs.push_back(match.cost);
    EXPECT_EQ(costs[0], expected[0]);
    EXPECT_THAT(costs, testing::UnorderedElementsAreArray(expected));
  }
}

TEST(NeighborSearch, ContinuesNeighborsAroundTheTorusButNotOutOfTheSample) {
  const Exemplar exemplar = ExemplarOf({ColorNoise({10, 10}, 0)}, 1);
  SourceMap sources(4, 4, kNoSource);
  sources(3, 3) = SourceAt({4, 4});
  sources(0, 3) = SourceAt({8, 2});
  sources(1, 1) = SourceAt({3, 7});
  NeighborSearch search(exemplar);
  const auto offered = [&](bool wraps, bool earlier_only) {
    search.Begin();
    search.OfferContinuations(sources, {{4, 4}, wraps, wraps}, {0, 0}, 1, earlier_only);
    return std::vector(search.candidates().begin(), search.candidates().end());
  };
  EXPECT_THAT(offered(true, false), testing::ElementsAre(SourceAt({5, 5}), SourceAt({2, 6})));
  EXPECT_THAT(offered(true, true), testing::ElementsAre(SourceAt({5, 5})));
  EXPECT_THAT(offered(false, false), testing::ElementsAre(SourceAt({2, 6})));
}

TEST(SimilarSets, AreTheNearestOthersOnASmallSample) {
  const Features sample = ColorNoise({12, 11}, 3);
  const Exemplar exemplar = ExemplarOf({sample}, 1);
  ASSERT_OK_AND_ASSIGN(const SimilarSets sets,
                       SimilarSets::Build(exemplar, Window(0, 1), 2, 0, {}, TestContext()));
  const auto patch = [&](Source center) {
    return sample({PositionOf(center) - cv::Point(1, 1), cv::Size(3, 3)});
  };
  for (const Source center : exemplar.centers()) {
    std::vector<std::pair<double, Source>> ranked;
    for (const Source other : exemplar.centers()) {
      ranked.emplace_back(cv::norm(patch(center), patch(other), cv::NORM_L2SQR), other);
    }
    std::sort(ranked.begin(), ranked.end());
    EXPECT_EQ(sets.Of(center)[0], ranked[1].second);
    EXPECT_EQ(sets.Of(center)[1], ranked[2].second);
  }
}

TEST(SimilarSets, FindMostTwinsInALargeSample) {
  const Exemplar exemplar = ExemplarOf({cv::repeat(ColorNoise({40, 70}, 3), 1, 2)}, 2);
  ASSERT_OK_AND_ASSIGN(const SimilarSets sets,
                       SimilarSets::Build(exemplar, Window(0, 2), 1, 2, {}, TestContext()));
  int found = 0;
  for (int y = 2; y < 68; ++y) {
    for (int x = 2; x < 38; ++x) found += sets.Of(SourceAt({x, y}))[0] == SourceAt({x + 40, y});
  }
  // In noise nothing leads to a twin but chance, which finds 1 in 400, and spreading from there.
  EXPECT_GT(found, 66 * 36 / 2);
}

TEST(SweepInBands, CoversEachRowOnceAndKeepsSimultaneousBandsApart) {
  for (int height = 1; height < 200; height += 3) {
    constexpr int kGap = 6;
    ShuffledRunner runner(height);
    RecordingObserver observer;
    // For each row: the turn in which it was visited, and its band's first row.
    std::vector<std::vector<std::pair<size_t, int>>> visits(height);
    ASSERT_OK(SweepInBands(height, kGap, Context(runner, observer, 0), [&](int begin, int end) {
      for (int y = begin; y < end; ++y) visits[y].emplace_back(observer.fractions().size(), begin);
    }));
    for (int y = 0; y < height; ++y) ASSERT_EQ(visits[y].size(), 1);
    for (int y = 0; y < height; ++y) {
      for (int apart = 1; apart <= kGap; ++apart) {
        const auto other = visits[(y + apart) % height][0];
        ASSERT_TRUE(other.first != visits[y][0].first || other == visits[y][0]) << height;
      }
    }
  }
}

}  // namespace
}  // namespace texsynth
