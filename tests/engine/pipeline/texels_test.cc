// Pixel art that was saved enlarged.
#include <gtest/gtest.h>

#include <opencv2/imgproc.hpp>
#include <set>

#include "engine/image/geometry.h"
#include "engine/image/points.h"
#include "tests/engine/pipeline/requests.h"
#include "tests/support/noise.h"

namespace texsynth {
namespace {

using testing::Contains;
using testing::HasSubstr;
using testing::IsEmpty;

using TexelsTest = RequestTest;

Features Sprite(uint64_t seed = 1) { return ColorNoise({24, 24}, seed, 3) * 100; }

Features Enlarged(const Features& sprite, int block) {
  Features large;
  cv::resize(sprite, large, {}, block, block, cv::INTER_NEAREST);
  return large;
}

// Whether colours change only on the lines of one grid of `block`.
bool HasWholeBlocks(const Features& picture, int block) {
  std::set<int> columns;
  std::set<int> rows;
  ForPoints({1, 1, picture.cols - 1, picture.rows - 1}, [&](cv::Point at) {
    if (picture(at) != picture(at.y, at.x - 1)) columns.insert(at.x % block);
    if (picture(at) != picture(at.y - 1, at.x)) rows.insert(at.y % block);
  });
  return columns.size() == 1 && rows.size() == 1;
}

TEST_F(TexelsTest, GrowsAsTheSmallSpriteDoes) {
  for (const int block : {2, 3, 8}) {
    Request small = Grow(Sprite(), 60, 40);
    Request large = Grow(Enlarged(Sprite(), block), 60 * block, 40 * block);
    small.rotate = large.rotate = 90;
    small.options["patch_size"] = int64_t{10};
    large.options["patch_size"] = int64_t{10} * block;
    EXPECT_EQ(cv::norm(Picture(large), Enlarged(Picture(small), block)), 0) << block;
    const Result result = Synthesize(large).value();
    EXPECT_EQ(result.options.at("patch_size"), large.options["patch_size"]);
    EXPECT_THAT(result.warnings, IsEmpty());
  }
}

TEST_F(TexelsTest, EveryJobKeepsTheGridWhereverItStarts) {
  const Features around = cv::repeat(Enlarged(Sprite(), 4), 2, 2);
  for (const cv::Rect part : {cv::Rect(0, 0, 96, 96), {1, 2, 96, 96}, {3, 1, 86, 91}}) {
    const Features sample = around(part);
    std::vector<Request> requests(5, Grow(sample, 160, 200));
    requests[1].variants = 2;
    requests[2].extend = true;
    requests[3].samples.push_back({.maps = {{File(Enlarged(Sprite(2), 8))}}});
    requests[4].tileset = Tileset::kWang;
    requests.push_back(Keep(sample));
    requests.back().make_tileable = true;
    for (size_t job = 0; job < requests.size(); ++job) {
      for (const cv::Mat& made : Pictures(requests[job])) {
        const bool closes = made.size() == made.size() / 4 * 4;
        EXPECT_TRUE(HasWholeBlocks(closes ? cv::repeat(made, 2, 2) : made, 4)) << part << job;
      }
    }
    const Features extended = Picture(requests[2]);
    EXPECT_EQ(cv::norm(extended(CentralPart({{}, extended.size()}, part.size())), sample), 0);
  }
}

TEST_F(TexelsTest, AFillChangesOnlyItsHoleAndCompletesTheBlocksThatItCuts) {
  const Features sample = Enlarged(Sprite(), 5)(cv::Rect(2, 0, 117, 120));
  cv::Mat1b hole(sample.size(), 0);
  cv::circle(hole, {60, 55}, 21, 255, cv::FILLED);
  Request request = Keep(sample.clone().setTo(cv::Scalar(1, 2, 3, 255), hole));
  request.fill_mask = File(hole);
  const Features made = Picture(request);
  EXPECT_TRUE(HasWholeBlocks(made, 5));
  EXPECT_EQ(cv::norm(made, sample, cv::NORM_INF, ~hole), 0);
}

TEST_F(TexelsTest, ASavedMappingGivesTheSameBlocks) {
  Request request = Grow(Enlarged(Sprite(), 3)(cv::Rect(1, 1, 70, 70)), 120, 120);
  request.save_mapping = true;
  request.mirror = Mirror::kBoth;
  const Result result = Synthesize(request).value();
  const Request again{.samples = request.samples,
                      .mapping = ImageFile{"saved.mapping", result.attachments[0].bytes}};
  EXPECT_EQ(cv::norm(Picture(again), Picture(request)), 0);
}

TEST_F(TexelsTest, SaysWhenBlocksAreCutOrNotKept) {
  Request request = Grow(Enlarged(Sprite(), 4), 150, 160);
  EXPECT_TRUE(HasWholeBlocks(Picture(request), 4));
  EXPECT_THAT(Synthesize(request).value().warnings, Contains(HasSubstr("a multiple of 4")));
  request.method = "quilt";
  EXPECT_THAT(Synthesize(request).value().warnings, Contains(HasSubstr("the method quilt")));
}

}  // namespace
}  // namespace texsynth
