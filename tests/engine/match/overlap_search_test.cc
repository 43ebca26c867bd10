#include "engine/match/overlap_search.h"

#include <algorithm>
#include <opencv2/core.hpp>
#include <opencv2/imgproc.hpp>

#include "tests/support/noise.h"
#include "tests/support/runners.h"
#include "tests/support/status.h"

namespace texsynth {
namespace {

std::vector<Fit> PlainNearBest(const Features& image, const cv::Mat1b& corners,
                               const OverlapQuery& query) {
  std::vector<Fit> fits;
  int64_t least = INT64_MAX;
  for (int y = 0; y + query.patch.rows <= image.rows; ++y) {
    for (int x = 0; x + query.patch.cols <= image.cols; ++x) {
      const auto holds = [&](const cv::Rect& rect) { return rect.contains(cv::Point(x, y)); };
      if (corners(y, x) == 0 || (!query.within.empty() && !holds(query.within)) ||
          std::any_of(query.banned.begin(), query.banned.end(), holds)) {
        continue;
      }
      const double error =
          cv::norm(image({{x, y}, query.patch.size()}), query.patch, cv::NORM_L2SQR, query.known);
      fits.push_back({{x, y}, static_cast<int64_t>(error)});
      least = std::min(least, fits.back().error);
    }
  }
  std::erase_if(fits, [&](const Fit& fit) { return fit.error - least > query.tolerance * least; });
  return fits;
}

OverlapQuery LShaped(const Features& patch, int depth) {
  cv::Mat1b known(patch.size(), 255);
  known({cv::Point(depth, depth), cv::Point(patch.size())}) = 0;
  return {.patch = patch, .known = known};
}

std::vector<Fit> NearBest(const Features& image, const cv::Mat1b& corners,
                          const OverlapQuery& query) {
  const Context context = TestContext();
  return OverlapSearch::Create(image, corners, 4, context)
      ->NearBest(query, Random(1), context)
      .value();
}

Features Clouds(cv::Size size, uint64_t seed) {
  Features image;
  cv::resize(ColorNoise(size / 4, seed), image, size, 0, 0, cv::INTER_LINEAR_EXACT);
  return image;
}

TEST(OverlapSearch, WithoutABudgetEqualsPlainSearch) {
  for (int seed = 0; seed < 12; ++seed) {
    const Features image = ColorNoise({41 + seed, 30}, seed);
    cv::Mat1b corners(image.size(), 255);
    corners({seed, 4, 9, 7}) = 0;
    OverlapQuery query = LShaped(ColorNoise({8 + seed, 10}, seed + 100), 3);
    query.tolerance = 0.05 * seed;
    query.banned = {{-3, -3, 9, 9}, {20, seed, 5, 5}};
    if (seed % 2 == 0) query.within = {3, 2, 50, 11};
    EXPECT_EQ(NearBest(image, corners, query), PlainNearBest(image, corners, query));
  }
}

TEST(OverlapSearch, OnABudgetNearlyAlwaysFindsTheBest) {
  const Features image = Clouds({96, 96}, 0);
  const cv::Mat1b corners(image.size(), 255);
  int found = 0;
  for (int seed = 1; seed <= 20; ++seed) {
    OverlapQuery query = LShaped(Clouds({32, 32}, seed), 8);
    query.budget = 1 << 18;
    const Fit best = PlainNearBest(image, corners, query).front();
    const Fit fit = NearBest(image, corners, query).front();
    EXPECT_LE(fit.error, best.error * 1.05);
    found += fit == best ? 1 : 0;
  }
  EXPECT_GE(found, 18);
}

TEST(OverlapSearch, OnABudgetFindsTheOnlyAllowedCorner) {
  const Features image = Clouds({96, 96}, 0);
  cv::Mat1b corners(image.size(), uchar{0});
  corners(37, 13) = 255;
  OverlapQuery query = LShaped(Clouds({32, 32}, 1), 8);
  query.budget = 1;
  EXPECT_EQ(NearBest(image, corners, query), PlainNearBest(image, corners, query));
}

}  // namespace
}  // namespace texsynth
