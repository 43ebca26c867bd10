// Several samples in one output, and outputs that follow a target.
#include <gtest/gtest.h>

#include <opencv2/imgproc.hpp>

#include "tests/engine/pipeline/requests.h"
#include "tests/support/broken_stones.h"
#include "tests/support/files.h"
#include "tests/support/pavements.h"

namespace texsynth {
namespace {

const cv::Vec4b kRed(255, 0, 0, 255);
const cv::Vec4b kBlue(0, 0, 255, 255);

// Smooth at the scale of `sigma`, with a deviation of about 20 around `mean`.
Features Clouds(int side, uint64_t seed, const cv::Scalar& mean, double sigma = 2) {
  cv::Mat noise;
  ColorNoise({side, side}, seed).convertTo(noise, CV_32F, 1, -127.5);
  cv::GaussianBlur(noise, noise, {}, sigma);
  cv::Mat grey;
  cv::extractChannel(noise, grey, 0);
  cv::merge(std::vector<cv::Mat>{grey, grey, grey, grey * 0}, noise);
  Features clouds;
  static_cast<cv::Mat>(noise * sigma + mean).convertTo(clouds, CV_8U);
  return clouds;
}

Features Lawn(int side) { return Clouds(side, 1, {60, 150, 40, 255}); }
Features Sea(int side) { return Clouds(side, 2, {60, 100, 190, 255}); }

cv::Mat1b Plane(const cv::Mat& image, int channel) {
  cv::Mat1b plane;
  cv::extractChannel(image, plane, channel);
  return plane;
}

cv::Mat1b IsSea(const Features& picture) { return Plane(picture, 2) > Plane(picture, 1); }

double Share(const cv::Mat1b& mask) { return cv::mean(mask)[0] / 255; }

Features Disc(int side, const cv::Vec4b& inside, const cv::Vec4b& outside) {
  Features disc(side, side, outside);
  cv::circle(disc, {side / 2, side / 2}, side / 3, inside, cv::FILLED);
  return disc;
}

class MixingTest : public RequestTest {
 protected:
  Request LawnAndSea(int side) {
    Request request = Grow(Lawn(128), side, side);
    request.samples.push_back(Keep(Sea(128)).samples[0]);
    return request;
  }

  SampleFiles WithStones(const Features& colour, const cv::Mat1w& stones) {
    return {.maps = {{File(colour), Role::kBaseColor}, {File(stones, "stones.png"), Role::kOther}}};
  }

  SampleFiles StonelessLawn() { return WithStones(Lawn(128), cv::Mat1w::zeros(128, 128)); }
};

TEST_F(MixingTest, TheBorderPrefersNoDirectionAndIsNotBlurred) {
  // No channel of these is clipped.
  Request request = Grow(Clouds(128, 1, {128, 170, 80, 255}), 384, 384);
  request.samples.push_back(Keep(Clouds(128, 2, {128, 80, 170, 255})).samples[0]);
  double level = 0;
  double all = 0;
  for (request.seed = 0; request.seed < 3; ++request.seed) {
    const Features picture = Picture(request);
    EXPECT_NEAR(Share(IsSea(picture)), 0.5, 0.08);
    // In either sample, blue differs from green by a constant.
    cv::Mat1b step;
    cv::absdiff(Plane(picture, 2), Plane(picture, 1), step);
    EXPECT_EQ(Share(step < 80), 0);
    cv::Mat1f soft;
    IsSea(picture).convertTo(soft, CV_32F);
    cv::GaussianBlur(soft, soft, {}, 3);
    for (int i = 0; i < 383 * 383; ++i) {
      const cv::Point at(i % 383, i / 383);
      const double dx = std::abs(soft(at.y, at.x + 1) - soft(at));
      const double dy = std::abs(soft(at.y + 1, at.x) - soft(at));
      all += std::hypot(dx, dy);
      if (std::min(dx, dy) < 0.176 * std::max(dx, dy)) level += std::hypot(dx, dy);
    }
  }
  // With no preference, 22% lies within 10 degrees of an axis.
  EXPECT_LT(level / all, 0.28);
}

TEST_F(MixingTest, TheBorderFollowsHeight) {
  const Features bumps = Clouds(128, 3, cv::Scalar::all(128), 3);
  Request request{.target = File(Disc(320, kRed, kBlue))};
  for (const bool first : {true, false}) {
    request.samples.push_back(
        {.maps = {{File(first ? Lawn(128) : Sea(128)), Role::kBaseColor},
                  {File(first ? Plane(bumps, 0) : cv::Mat1b(128, 128, 128)), Role::kHeight}},
         .guide = File(Features(128, 128, first ? kRed : kBlue))});
  }
  const std::vector<cv::Mat> maps = Pictures(request);
  const cv::Mat1b beyond = ~IsSea(maps[0]) & (Plane(Disc(320, kRed, kBlue), 2) != 0);
  EXPECT_GT(cv::countNonZero(beyond), 400);
  EXPECT_GT(Share((maps[1] > 128) & beyond), 0.95 * Share(beyond));
}

TEST_F(MixingTest, StonesShowWholeOrNotAtAll) {
  for (const Pavement& drawn : {Bricks(288), Ashlar(288), Flagstones(288), Flagstones(288, 16)}) {
    const Request request{.samples = {StonelessLawn(), WithStones(drawn.colour, drawn.stones)},
                          .width = 480,
                          .height = 480};
    const cv::Mat1w stones = Pictures(request)[1];
    EXPECT_GT(Share(stones != 0), 0.3 * Share(drawn.stones != 0));
    EXPECT_LT(BrokenShare(cv::repeat(stones, 2, 2)), 0.04);
  }
}

TEST_F(MixingTest, LabelsSayWhereEachSampleGoesAndBricksStayWhole) {
  const Pavement bricks = Bricks(288);
  Request request{.samples = {StonelessLawn(), WithStones(bricks.colour, bricks.stones)},
                  .target = File(Disc(480, kRed, kBlue))};
  request.samples[0].guide = File(Features(128, 128, kBlue));
  request.samples[1].guide = File(Features(288, 288, kRed));
  EXPECT_EQ(Synthesize(request).value().method, "auto");
  const cv::Mat1w stones = Pictures(request)[1];
  const cv::Mat1b inside = Plane(Disc(480, kRed, kBlue), 0);
  EXPECT_GT(cv::mean(stones != 0, inside)[0] / 255, 0.9 * Share(bricks.stones != 0));
  EXPECT_LT(cv::mean(stones != 0, ~inside)[0] / 255, 0.06);
  EXPECT_LT(BrokenShare(stones), 0.02);
}

TEST_F(MixingTest, AMixByLabelsTakesTurnsOptionsAndVariants) {
  Request request = LawnAndSea(256);
  request.target = File(Disc(256, kRed, kBlue));
  request.samples[0].guide = File(Features(128, 128, kBlue));
  request.samples[1].guide = File(Features(128, 128, kRed));
  const Features plain = Picture(request);
  request.mirror = Mirror::kX;
  EXPECT_GT(cv::norm(Picture(request), plain), 0);
  request.options["patch_size"] = int64_t{24};
  request.variants = 2;
  EXPECT_EQ(std::get<int64_t>(Synthesize(request).value().options.at("patch_size")), 24);
  const std::vector<cv::Mat> variants = Pictures(request);
  EXPECT_GT(cv::norm(variants[0], variants[1]), 0);
  for (const cv::Mat& variant : variants)
    EXPECT_GT(Share(IsSea(variant) == Plane(Disc(256, kRed, kBlue), 0)), 0.95);

  Features streaked(128, 128, kBlue);
  streaked.colRange(60, 70) = kRed;
  request.samples[0].guide = File(streaked);
  EXPECT_TRUE(RefusedWith(Synthesize(request), "a label marks no square of 32 pixels"));
}

TEST_F(MixingTest, APatternUnderOneLabelOfASampleStaysWhole) {
  Pavement drawn = Bricks(400);
  const cv::Rect lawn(280, 0, 120, 400);
  Lawn(400)(lawn).copyTo(drawn.colour(lawn));
  drawn.stones(lawn) = 0;
  Features guide(400, 400, kRed);
  guide(lawn) = kBlue;
  Request request{.samples = {WithStones(drawn.colour, drawn.stones)},
                  .target = File(Disc(420, kRed, kBlue))};
  request.samples[0].guide = File(guide);
  for (request.seed = 0; request.seed < 3; ++request.seed) {
    const cv::Mat1w stones = Pictures(request)[1];
    EXPECT_NEAR(Share(stones != 0), 0.27, 0.05);
    EXPECT_EQ(BrokenShare(stones), 0) << request.seed;
    // Not one pixel of a brick lies beside one of another.
    const cv::Mat1w left = stones.colRange(0, stones.cols - 1);
    const cv::Mat1w right = stones.colRange(1, stones.cols);
    EXPECT_EQ(Share((left != right) & (left != 0) & (right != 0)), 0) << request.seed;
  }
}

TEST_F(MixingTest, VariantsShareTheirEdgesAndDifferInside) {
  Request request = LawnAndSea(256);
  request.variants = 3;
  const std::vector<cv::Mat> pictures = Pictures(request);
  cv::Mat1b edges(256, 256, 255);
  edges(cv::Rect(1, 1, 254, 254)) = 0;
  for (int i = 1; i < 3; ++i) {
    EXPECT_EQ(cv::norm(pictures[0], pictures[i], cv::NORM_INF, edges), 0);
    EXPECT_GT(Share(IsSea(pictures[0]) != IsSea(pictures[i])), 0.05);
  }
}

TEST_F(MixingTest, ASavedMappingAndAnyScheduleGiveTheSameBytes) {
  Request request = Grow(Ashlar(200).colour, 240, 220);
  request.samples.push_back(Keep(Lawn(96)).samples[0]);
  request.mirror = Mirror::kX;
  request.save_mapping = true;
  ASSERT_OK_AND_ASSIGN(const Result result, Synthesize(request));
  ShuffledRunner shuffled(1);
  RecordingObserver progress;
  cv::setUseOptimized(false);
  EXPECT_TRUE(Synthesize(request, {}, shuffled, progress).value().outputs[0].bytes ==
              result.outputs[0].bytes);
  cv::setUseOptimized(true);
  const std::vector<double>& fractions = progress.fractions();
  for (size_t i = 1; i < fractions.size(); ++i) EXPECT_GE(fractions[i], fractions[i - 1] - 1e-9);
  const Request applied{.samples = request.samples,
                        .mapping = ImageFile{"a.mapping", result.attachments.at(0).bytes}};
  EXPECT_TRUE(Synthesize(applied).value().outputs[0].bytes == result.outputs[0].bytes);
}

using TargetTest = RequestTest;

TEST_F(TargetTest, TransferShowsTheTargetsLightInTheSamplesColours) {
  const Features subject = Clouds(160, 5, {200, 60, 200, 255}, 4);
  Request request = Keep(Lawn(128));
  request.target = File(subject);
  double before = -1;
  for (const double strength : {0.0, 0.2, 0.8}) {
    request.transfer = strength;
    const Features picture = Picture(request);
    EXPECT_GT(Share(Plane(picture, 1) > Plane(picture, 0)), 0.999);
    cv::Mat1f likeness;
    cv::matchTemplate(Plane(picture, 1), Plane(subject, 1), likeness, cv::TM_CCOEFF_NORMED);
    EXPECT_GT(likeness(0), before + 0.05);
    before = likeness(0);
    EXPECT_LT(before, strength == 0 ? 0.15 : 1);
  }
  EXPECT_GT(before, 0.8);
}

TEST_F(TargetTest, TransferIsRefusedWhereItMeansNothing) {
  const ImageFile lawn = File(Lawn(32));
  const auto refused = [&](const std::string& text, const auto& change) {
    Request request{.samples = {{.maps = {{lawn}}}}, .target = lawn, .transfer = 0.5};
    change(request);
    EXPECT_TRUE(RefusedWith(Validate(request, {}), text)) << text;
  };
  refused("transfer is 1.5; use 0 to 1", [](Request& r) { r.transfer = 1.5; });
  refused("use 0 to 1", [](Request& r) { r.transfer = NAN; });
  refused("transfer: it needs a target", [](Request& r) { r.target.reset(); });
  refused("transfer: with a guide", [&](Request& r) { r.samples[0].guide = lawn; });
  refused("paint does not support transfer", [](Request& r) { r.method = "paint"; });
  refused("leave out transfer", [&](Request& r) {
    r.target.reset();
    r.mapping = lawn;
  });
  refused("variants does not go with a target", [](Request& r) { r.variants = 2; });
}

TEST_F(TargetTest, ATargetSaysWhatGoesIntoAFillAndNothingElseChanges) {
  Features sample = Lawn(192);
  Sea(192).colRange(0, 56).copyTo(sample.colRange(0, 56));
  cv::Mat1b hole(192, 192, uint8_t{0});
  hole(cv::Rect(90, 50, 80, 90)) = 255;
  // Of another size, and black where it does not count.
  Features target(96, 96, cv::Vec4b(0, 0, 0, 255));
  target(cv::Rect(44, 24, 42, 48)) = cv::Vec4b(60, 150, 40, 255);
  target(cv::Rect(55, 35, 20, 25)) = cv::Vec4b(60, 100, 190, 255);
  Request request = Keep(sample);
  request.fill_mask = File(hole);
  request.target = File(target);
  const Features picture = Picture(request);
  ASSERT_EQ(picture.size(), sample.size());
  EXPECT_EQ(cv::norm(picture, sample, cv::NORM_INF, ~hole), 0);
  EXPECT_GT(Share(IsSea(picture)(cv::Rect(113, 73, 34, 44))), 0.95);
  EXPECT_LT(Share(IsSea(picture)(cv::Rect(90, 50, 80, 14))), 0.05);
}

TEST_F(TargetTest, ACutOutGetsNoSpecksAndGrowsNoSpur) {
  const std::string plant = ReadTestFile("samples/plant.png");
  const std::string painting = ReadTestFile("samples/painting.png");
  cv::Mat1f outside;
  cv::distanceTransform(Plane(Decode(painting, 1024)->pixels, 3) == 0, outside, cv::DIST_L2, 5);
  Request request{.samples = {{.maps = {{{"plant.png", plant}}}}},
                  .target = ImageFile{"painting.png", painting}};
  for (const char* method : {"guided", "paint"}) {
    request.method = method;
    for (request.seed = 0; request.seed < 3; ++request.seed) {
      double farthest = 0;
      cv::minMaxIdx(outside, nullptr, &farthest, nullptr, nullptr, Plane(Picture(request), 3) > 0);
      EXPECT_LT(farthest, 18) << method << " " << request.seed;
    }
  }
}

}  // namespace
}  // namespace texsynth
