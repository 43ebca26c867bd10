// What holds for every method, and what is refused.
#include <gtest/gtest.h>

#include <opencv2/core.hpp>

#include "engine/methods/table.h"
#include "tests/engine/pipeline/requests.h"
#include "tests/support/method_name.h"
#include "tests/support/simd_targets.h"
#include "tests/support/walls.h"

namespace texsynth {
namespace {

class EveryMethodTest : public RequestTest, public testing::WithParamInterface<const MethodInfo*> {
 protected:
  // A material, so that feature reduction, stretching and blending all take part.
  Request SmallJob() {
    const int side = GetParam() == Methods().front() ? 140 : 40;
    Features wall = BrickWall({side, side}, {30, 13});
    cv::Mat1w height(wall.size());
    for (int i = 0; i < side * side; ++i) height(i) = wall(i)[0] * 199;
    Request request = Grow(wall, side * 3 / 2, side * 5 / 4);
    request.method = GetParam()->name;
    if ((GetParam()->abilities & kTarget) != 0) {
      const cv::Rect middle(8, 8, 24, 24);
      Features cut_out(wall.size(), cv::Vec4b());
      wall(middle).copyTo(cut_out(middle));
      wall = cut_out;
      request.target = File(cut_out);
    }
    request.samples[0].maps = {{File(wall, "a_albedo.png")}, {File(height, "a_height.png")}};
    request.tiled_preview = true;
    return request;
  }

  static std::string Bytes(const Request& request, Runner& runner) {
    Observer nobody;
    const Result result = Synthesize(request, {}, runner, nobody).value();
    return result.outputs[0].bytes + result.outputs[1].bytes + result.tiled_preview;
  }
};

TEST_P(EveryMethodTest, GivesTheSameBytesOnAnyThreadsAndInstructionSet) {
  const Request request = SmallJob();
  const std::string expected = Bytes(request, *MakeThreadPool(1));
  EXPECT_TRUE(Bytes(request, *MakeThreadPool(2)) == expected);
  ShuffledRunner shuffled(1);
  ForEachSimdTarget([&] { EXPECT_TRUE(Bytes(request, shuffled) == expected); });
  cv::setUseOptimized(false);  // OpenCV's own dispatch.
  EXPECT_TRUE(Bytes(request, shuffled) == expected);
  cv::setUseOptimized(true);
}

TEST_P(EveryMethodTest, ReportsRisingProgressAndStopsWhenAsked) {
  const Request request = SmallJob();
  ShuffledRunner runner(1);
  RecordingObserver all;
  ASSERT_OK(Synthesize(request, {}, runner, all));
  const std::vector<double>& fractions = all.fractions();
  for (size_t i = 1; i < fractions.size(); ++i) EXPECT_GE(fractions[i], fractions[i - 1] - 1e-9);
  EXPECT_DOUBLE_EQ(fractions.back(), 1);
  for (const int quarter : {1, 2, 3}) {
    RecordingObserver some(static_cast<int>(fractions.size()) * quarter / 4);
    EXPECT_TRUE(absl::IsCancelled(Synthesize(request, {}, runner, some).status()));
  }
}

TEST_P(EveryMethodTest, RefusesByNameWhatItCannotHonour) {
  Request request = SmallJob();
  request.variants = 2;
  EXPECT_EQ(static_cast<bool>(RefusedWith(Validate(request, {}), "does not support variants")),
            (GetParam()->abilities & kCompletes) == 0);
  request.variants = 1;
  request.options["colour"] = true;
  EXPECT_TRUE(RefusedWith(Validate(request, {}), "unknown option 'colour'"));
}

INSTANTIATE_TEST_SUITE_P(All, EveryMethodTest,
                         testing::ValuesIn(Methods().begin(), Methods().end()), MethodName);

TEST_F(RequestTest, NamesTheCauseOfEachRefusal) {
  const Features sample = ColorNoise({40, 30}, 1);
  const auto refused = [&](const std::string& text, const auto& change) {
    Request request = Keep(sample);
    change(request);
    EXPECT_TRUE(RefusedWith(Synthesize(request), text)) << text;
  };
  const ImageFile white = File(cv::Mat1b(sample.size(), 255), "white.png");
  const ImageFile small = File(cv::Mat1b(8, 9, 255), "small.png");
  refused("samples: none given", [](Request& r) { r.samples.clear(); });
  refused("sample 'sample.png'", [](Request& r) { r.samples[0].maps[0].file.bytes = "text"; });
  refused("size is 0x0", [](Request& r) { r.width = r.height = 0; });
  refused("limit of 16384", [](Request& r) { r.width = r.height = 1LL << 32; });
  refused("unknown method 'magic'", [](Request& r) { r.method = "magic"; });
  refused("larger than the sample", [](Request& r) { r.options["patch_size"] = int64_t{31}; });
  refused("from 0 to 16", [](Request& r) { r.options["passes"] = int64_t{-1}; });
  refused("takes an integer", [](Request& r) { r.options["passes"] = 0.5; });
  refused("needs a target", [](Request& r) { r.method = "guided"; });
  refused("use 0 to 100", [](Request& r) { r.weights[Role::kHeight] = NAN; });
  refused("leaves no source", [&](Request& r) { r.fill_mask = white; });
  refused("is 9x8 but the sample is 40x30", [&](Request& r) { r.fill_mask = small; });
  refused("is 9x8 but its sample is 40x30", [&](Request& r) { r.samples[0].mask = small; });
  refused("'small.png' is 9x9 but map 'sample.png' is 40x30", [&](Request& r) {
    r.samples[0].maps.push_back({File(ColorNoise({9, 9}, 1), "small.png")});
  });
  refused("rotate is 45", [](Request& r) { r.rotate = 45; });
  refused("does not support mirror", [](Request& r) {
    r.method = "gibbs";
    r.mirror = Mirror::kX;
  });
  refused("it needs a target", [&](Request& r) { r.samples[0].guide = white; });
  refused("keeps the sample's 40x30", [](Request& r) {
    r.fill_transparent = true;
    r.width = r.height = 64;
  });
}

TEST_F(RequestTest, RefusesWhatWouldTakeHoursAndSaysWhatWouldHelp) {
  Request request = Grow(ColorNoise({512, 512}, 1), 1024, 1024);
  request.method = "gibbs";
  request.options["neighbors"] = int64_t{0};
  EXPECT_TRUE(RefusedWith(Validate(request, {}), "hours on one core"));
  EXPECT_TRUE(RefusedWith(Validate(request, {}), "neighbors"));
}

TEST_F(RequestTest, OutputNamesAreUniqueAndNeverPaths) {
  const Features pixels = ColorNoise({20, 20}, 1);
  Request request = Keep(pixels);
  request.samples[0].maps.clear();
  for (const char* name : {"../../a.png", "C:\\maps\\A.tga", "..", "", "石 1.0.png"}) {
    request.samples[0].maps.push_back({File(pixels, name)});
  }
  ASSERT_OK_AND_ASSIGN(const Result result, Synthesize(request));
  std::vector<std::string> names;
  names.reserve(result.outputs.size());
  for (const Output& output : result.outputs) names.push_back(output.name);
  EXPECT_THAT(names, testing::ElementsAre("a.png", "A-2.png", "texture.png", "texture-4.png",
                                          "石 1.0.png"));
}

}  // namespace
}  // namespace texsynth
