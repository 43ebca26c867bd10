#include "engine/methods/gibbs/gibbs.h"

#include <cmath>
#include <iostream>
#include <numeric>
#include <opencv2/imgproc.hpp>

#include "engine/image/features.h"
#include "engine/image/pyramid.h"
#include "engine/methods/gibbs/chain.h"
#include "engine/methods/wei_levoy.h"
#include "tests/engine/methods/copied_pictures.h"
#include "tests/support/noise.h"
#include "tests/support/simd_targets.h"
#include "tests/support/status.h"
#include "tests/support/whole_sample.h"

namespace texsynth {
namespace {

// Levels are 8 apart, as in the paper's 32.
Features FromLevels(const cv::Mat1b& levels) { return ToRgba(levels * 8); }

Features GreyGravel(int side) {
  cv::Mat1b grey;
  cv::extractChannel(ShippedCorner("gravel.png", 2 * side), grey, 0);
  cv::pyrDown(grey, grey);
  return FromLevels(grey / 8.3);
}

// What a Chain on one level needs.
struct Level {
  Level(const Features& image, int radius, cv::Size size)
      : canvas{size, true, true},
        sample(*Quantize(image, cv::Mat1b(image.size(), 255), 32, TestContext())),
        level_terms(*WithCoarserLevels(*Pyramids::Build(WholeSample(image), 1, TestContext()), 0, 0,
                                       radius, canvas, TestContext())) {}

  Draft Noise() const { return *StartDraft(level_terms.exemplar, canvas, {}, TestContext()); }

  Canvas canvas;
  Indexed sample;
  LevelTerms level_terms;
};

// Equations 4 and 7 for pixel (0, 0) of a torus, with 3x3 patches, written out.
std::vector<double> ExactConditional(const Features& sample, Features state, int levels,
                                     double sigma) {
  std::vector<double> likelihoods(levels, 1);
  for (int level = 0; level < levels; ++level) {
    state(0, 0)[0] = 8 * level;
    for (int patch = 0; patch < 9; ++patch) {
      double kernel = 0;
      for (int y = 0; y + 3 <= sample.rows; ++y) {
        for (int x = 0; x + 3 <= sample.cols; ++x) {
          double d = 0;
          for (int i = 0; i < 9; ++i) {
            const int own =
                state(Wrap(i / 3 - patch / 3, state.rows), Wrap(i % 3 - patch % 3, state.cols))[0];
            d += std::pow((own - sample(y + i / 3, x + i % 3)[0]) / 8.0, 2);
          }
          kernel += std::exp(-d / sigma);
        }
      }
      likelihoods[level] *= kernel;
    }
  }
  const double sum = std::accumulate(likelihoods.begin(), likelihoods.end(), 0.0);
  for (double& likelihood : likelihoods) likelihood /= sum;
  return likelihoods;
}

TEST(Gibbs, DrawsFromTheExactConditionalDistribution) {
  constexpr int kLevels = 4;
  constexpr int kDraws = 2000;
  cv::Mat1b levels(7, 7);
  Random random(1);
  for (uint8_t& level : levels) level = random.Below(kLevels);
  const Level level(FromLevels(levels), 1, {4, 4});
  const Draft start = level.Noise();
  ShuffledRunner runner(0);
  Observer observer;
  // Without lists and with lists of all 25 patches; at sigmas that make every level likely
  // enough to be counted.
  for (const auto& [neighbors, sigma] : {std::pair(0, 3.0), {25, 5.0}}) {
    std::vector<int> counts(kLevels);
    for (int seed = 0; seed < kDraws; ++seed) {
      Chain chain(level.sample, level.level_terms,
                  {start.canvas, start.sources.clone(), start.pixels.clone()}, 1, neighbors, sigma);
      ASSERT_OK(chain.Refresh({runner, observer, 0}));
      // A sweep draws pixel (0, 0) first.
      ASSERT_OK(chain.Sweep(Context(runner, observer, seed)));
      ++counts[chain.pixels()(0, 0)[0] / 8];
    }
    const std::vector<double> exact =
        ExactConditional(level.sample.pixels, start.pixels, kLevels, sigma);
    double chi_square = 0;
    for (int v = 0; v < kLevels; ++v) {
      chi_square += std::pow(counts[v] - kDraws * exact[v], 2) / (kDraws * exact[v]);
    }
    std::cout << "sigma " << sigma << ": chi-square " << chi_square << " for "
              << testing::PrintToString(counts) << "\n";
    EXPECT_LT(chi_square, 16.27) << sigma;  // Three degrees of freedom, p = 0.001.
  }
}

TEST(Gibbs, BoundsMostlySettleADrawAndNeverChangeIt) {
  constexpr int kPatches = 9;
  constexpr int kPerPatch = 72;
  constexpr int kTerms = kPatches * kPerPatch;
  constexpr int kDraws = 100;
  ForEachSimdTarget([] {
    for (const double sigma : {0.1, 0.5, 20.0}) {
      Random random(0);
      // Close colours, so that several are likely, and more than fill one block.
      const Features colors = ColorNoise({40, 1}, 0) / 12;
      const std::vector<cv::Vec4b> palette(colors.begin(), colors.end());
      const PaletteKernel kernel(palette, sigma, kTerms);
      Conditional conditional(kernel);
      std::vector<int32_t> places(kTerms);
      std::iota(places.begin(), places.end(), 0);
      int settled = 0;
      for (int draw = 0; draw < kDraws; ++draw) {
        const int current = random.Below(colors.cols);
        std::vector<uint8_t> indices(kTerms);
        std::vector<cv::Vec4b> theirs(kTerms);
        std::vector<int32_t> distances(kTerms);
        for (int i = 0; i < kTerms; ++i) {
          indices[i] = random.Below(colors.cols);
          theirs[i] = palette[indices[i]];
          distances[i] = random.Below(8000) + SquaredDifference(theirs[i], palette[current]);
        }
        std::vector<Terms> patches;
        for (int i = 0; i < kTerms; i += kPerPatch)
          patches.push_back({&distances[i], &theirs[i], &places[i], indices.data()});
        const double unit = random.Unit();
        if (const auto color = conditional.DrawFromBounds(patches, kPerPatch, current, unit)) {
          ASSERT_EQ(*color, conditional.DrawFromAllTerms(patches, kPerPatch, current, unit));
          ++settled;
        }
      }
      EXPECT_GT(settled, kDraws / 2) << sigma;
    }
  });
}

TEST(Gibbs, KeepsNearlyTheKNearestWithExactDistances) {
  constexpr int kNeighbors = 100;
  const Level level(GreyGravel(64), 3, {32, 32});
  Chain chain(level.sample, level.level_terms, level.Noise(), 3, kNeighbors, 0.5);
  for (int i = 0; i < 4; ++i) ASSERT_OK(chain.Refresh(TestContext()));
  for (int sweep = 0; sweep < 3; ++sweep) {
    ASSERT_OK(chain.Refresh(TestContext()));
    ASSERT_OK(chain.Sweep(TestContext(sweep)));
  }
  const Features tiled = cv::repeat(chain.pixels(), 3, 3);
  const auto distance = [&](cv::Point patch, Source center) {
    return cv::norm(tiled({patch + cv::Point(29, 29), cv::Size(7, 7)}),
                    level.sample.pixels({PositionOf(center) - cv::Point(3, 3), cv::Size(7, 7)}),
                    cv::NORM_L2SQR);
  };
  for (int i = 0; i < 32; ++i) {
    for (const Chain::Neighbor& neighbor : chain.NeighborsOf({i, i})) {
      ASSERT_EQ(neighbor.distance, distance({i, i}, chain.CenterOf(neighbor)));
    }
  }
  ASSERT_OK(chain.Refresh(TestContext()));
  int among_nearest = 0;
  for (int i = 0; i < 32; ++i) {
    std::vector<double> all;
    for (const Source center : level.level_terms.exemplar.centers())
      all.push_back(distance({i, i}, center));
    std::nth_element(all.begin(), all.begin() + kNeighbors - 1, all.end());
    for (const Chain::Neighbor& neighbor : chain.NeighborsOf({i, i})) {
      among_nearest += neighbor.distance <= all[kNeighbors - 1];
    }
  }
  std::cout << "recall " << among_nearest / (32.0 * kNeighbors) << "\n";
  EXPECT_GT(among_nearest, 0.85 * 32 * kNeighbors);
}

// The paper's experiment in small: runs share the exact coarsest level and their random numbers.
TEST(Gibbs, ComesNearerTheExactSumAsKRises) {
  const Task task = GrowTask(GreyGravel(56), {24, 24});
  const std::vector<int> all_k = {10, 30, 50, 100, 300};
  std::vector<double> errors(all_k.size());
  constexpr int kSeeds = 3;
  for (int seed = 0; seed < kSeeds; ++seed) {
    GibbsOptions options = {.neighbors = 0,
                            .sweeps = 4,
                            .burn_in = 1,
                            .levels = 2,
                            .neighborhood = 5,
                            .start = GibbsOptions::Start::kNoise};
    ASSERT_OK_AND_ASSIGN(Pyramids pyramids, Pyramids::Build(task.sample, 2, TestContext()));
    ASSERT_OK(
        GibbsLevel(1, CanvasAtLevel(task.canvas, 1), {}, options, pyramids, TestContext(seed)));
    const auto mean = [&](int neighbors) {
      options.neighbors = neighbors;
      Pyramids own = pyramids;
      EXPECT_OK(GibbsLevel(0, task.canvas, {}, options, own, TestContext(100 + seed)));
      return own.output[0];
    };
    const Features exact = mean(0);
    for (size_t i = 0; i < all_k.size(); ++i) {
      errors[i] += cv::norm(mean(all_k[i]), exact, cv::NORM_L2SQR) / (3.0 * exact.total() * kSeeds);
    }
  }
  std::cout << "MSE by K " << testing::PrintToString(errors) << "\n";
  EXPECT_TRUE(std::is_sorted(errors.rbegin(), errors.rend()));
  EXPECT_LT(errors.back(), errors.front() / 4);
}

struct Shapes {
  int whole = 0;
  int broken = 0;
};

constexpr int kDiscRadius = 4;

// Bright discs that keep clear of each other.
Features Discs(int side) {
  cv::Mat1b levels(side, side, 4);
  std::vector<cv::Point> centers;
  Random random(0);
  for (int i = 0; i < 3000; ++i) {
    const cv::Point center = {random.Below(side), random.Below(side)};
    const auto crowds = [&](cv::Point other) { return cv::norm(center - other) < 3 * kDiscRadius; };
    if (std::any_of(centers.begin(), centers.end(), crowds)) continue;
    centers.push_back(center);
    cv::circle(levels, center, kDiscRadius, 28, cv::FILLED);
  }
  return FromLevels(levels);
}

// A shape is whole if it has a disc's area within a fifth, and its width and height within 2
// pixels.
void CountShapes(const Features& torus, Shapes& shapes) {
  cv::Mat1b grey;
  cv::extractChannel(cv::repeat(torus, 3, 3), grey, 0);
  cv::Mat labels;
  cv::Mat1i stats;
  cv::Mat1d centers;
  const int count = cv::connectedComponentsWithStats(grey > 128, labels, stats, centers);
  for (int i = 1; i < count; ++i) {
    if (cvFloor(centers(i, 0) / torus.cols) != 1 || cvFloor(centers(i, 1) / torus.rows) != 1)
      continue;
    const bool whole = std::abs(stats(i, cv::CC_STAT_AREA) - 49) <= 10 &&
                       std::abs(stats(i, cv::CC_STAT_WIDTH) - 9) <= 2 &&
                       std::abs(stats(i, cv::CC_STAT_HEIGHT) - 9) <= 2;
    ++(whole ? shapes.whole : shapes.broken);
  }
}

// The paper reports fewer broken shapes than Wei and Levoy's method; this prints the comparison.
TEST(Gibbs, KeepsMostShapesWholeAsWeiLevoyDoes) {
  const Task task = GrowTask(Discs(64), {64, 64});
  for (const bool papers : {true, false}) {
    Shapes sampled;
    Shapes greedy;
    for (int seed = 0; seed < 4; ++seed) {
      GibbsOptions gibbs = {.output = GibbsOptions::Output::kMean};
      WeiLevoyOptions wei_levoy;
      if (papers) {
        // The paper's but for K and the sweeps, which are cut to keep the test short.
        gibbs = {
            20, 0.5, 10, 3, 3, 7, 32, GibbsOptions::Output::kMean, GibbsOptions::Start::kNoise};
        wei_levoy = {7, 3, 1, WeiLevoyOptions::Search::kFull, WeiLevoyOptions::Start::kNoise, 0, 0};
      }
      CountShapes(Gibbs(task, gibbs, TestContext(seed)).value().own_pixels, sampled);
      CountShapes(PictureOf(task, WeiLevoy(task, wei_levoy, TestContext(seed)).value().sources),
                  greedy);
    }
    std::cout << (papers ? "papers'" : "default") << " settings, broken and whole: gibbs "
              << sampled.broken << " and " << sampled.whole << ", wei-levoy " << greedy.broken
              << " and " << greedy.whole << "\n";
    EXPECT_GT(greedy.whole, 3 * greedy.broken);
    EXPECT_GT(sampled.whole, 3 * sampled.broken);
  }
}

TEST(Gibbs, KeepsTheColorsOfASampleThatHasFew) {
  const Features sample = ColorNoise({20, 20}, 0, 3);
  ASSERT_OK_AND_ASSIGN(const Indexed indexed,
                       Quantize(sample, cv::Mat1b(20, 20, 255), 32, TestContext()));
  EXPECT_EQ(indexed.palette.size(), 27);
  EXPECT_EQ(cv::norm(indexed.pixels, sample), 0);
}

TEST(Gibbs, EstimatesHoursForTheExactSumAndRefusesTheMeanOfAMaterial) {
  const std::unique_ptr<Method> method = kGibbsMethod.create();
  JobDimensions job = {{{512, 512}}, {{1024, 1024}, true, true}};
  EXPECT_LT(method->Estimate(job).value().seconds, 60);
  ASSERT_OK(SetOptions(method->Options(), {{"neighbors", int64_t{0}}, {"output", "mean"}}));
  ASSERT_OK_AND_ASSIGN(const Cost cost, method->Estimate(job));
  EXPECT_GT(cost.seconds, 2 * 3600);
  EXPECT_THAT(cost.advice, testing::HasSubstr("neighbors"));
  job.single_map = false;
  EXPECT_TRUE(RefusedWith(method->Estimate(job), "output=source"));
}

}  // namespace
}  // namespace texsynth
