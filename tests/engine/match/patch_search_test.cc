#include "engine/match/patch_search.h"

#include <gmock/gmock.h>

#include "engine/image/features.h"
#include "engine/match/pixel_errors.h"
#include "tests/support/noise.h"
#include "tests/support/runners.h"
#include "tests/support/simd_targets.h"

namespace texsynth {
namespace {

std::vector<int64_t> PlainErrors(const Features& image, const Features& patch,
                                 const cv::Mat1b& known) {
  std::vector<int64_t> errors;
  for (int y = 0; y + patch.rows <= image.rows; ++y) {
    for (int x = 0; x + patch.cols <= image.cols; ++x) {
      int64_t& error = errors.emplace_back();
      for (int i = 0; i < patch.size().area(); ++i) {
        const cv::Point at(i % patch.cols, i / patch.cols);
        if (known(at) != 0) error += SquaredDifference(image(at + cv::Point(x, y)), patch(at));
      }
    }
  }
  return errors;
}

std::vector<int64_t> KernelErrors(const Features& image, const Stencil& stencil, int channels = 4) {
  const PatchSearch search = PatchSearch::Create(image, TestContext(), channels).value();
  const cv::Size corners = search.Corners(stencil.size());
  std::vector<int64_t> errors(corners.area());
  for (int y = 0; y < corners.height; ++y) {
    search.RowErrors(stencil, {0, y}, corners.width, &errors[y * corners.width]);
  }
  std::vector<cv::Point> each(errors.size());
  for (int i = 0; i < corners.area(); ++i) each[i] = {i % corners.width, i / corners.width};
  EXPECT_EQ(search.ErrorsAt(stencil, each), errors);
  return errors;
}

TEST(PatchSearchTest, AgreesWithPlainSumsOnEveryTarget) {
  for (int seed = 0; seed < 24; ++seed) {
    Random random(seed);
    const cv::Size size(random.Between(1, 20), random.Between(1, 6));
    Features image = ColorNoise(size + cv::Size(random.Below(90), random.Below(4)), seed);
    for (cv::Vec4b& pixel : image) pixel[3] = random.Below(256);
    const Features patch = ColorNoise(size, seed + 100);
    cv::Mat1b known(size);
    for (uint8_t& flag : known) flag = random.Below(24) < seed ? 255 : 0;
    const std::vector<int64_t> expected = PlainErrors(image, patch, known);
    const cv::Scalar first_two(255, 255, 0, 0);
    const std::vector<int64_t> of_two = PlainErrors(image & first_two, patch & first_two, known);
    ForEachSimdTarget([&] {
      EXPECT_EQ(KernelErrors(image, {patch, known}), expected) << "seed " << seed;
      EXPECT_EQ(KernelErrors(image, {patch, known}, 2), of_two) << "seed " << seed;
    });
  }
}

TEST(PatchSearchTest, DoesNotOverflowOnLargePatches) {
  const Features white(9, 3001, cv::Vec4b::all(255));
  const Stencil black(Features(9, 3000, cv::Vec4b()), cv::Mat1b(9, 3000, 255));
  ForEachSimdTarget([&] {
    EXPECT_THAT(KernelErrors(white, black), testing::Each(int64_t{27000} * 4 * 255 * 255));
  });
}

TEST(PatchSearchTest, SettingUpStopsWhenAsked) {
  ShuffledRunner runner(0);
  RecordingObserver stopped(0);
  EXPECT_TRUE(
      absl::IsCancelled(PatchSearch::Create(ColorNoise({8, 8}, 0), {runner, stopped, 0}).status()));
}

TEST(PixelErrorsTest, AgreeWithPlainSumsOnEveryTarget) {
  const Features a = ColorNoise({77, 1}, 1);
  Features b = ColorNoise({77, 1}, 2);
  b(0, 3) = cv::Vec4b(9, 9, 9, 0);
  std::vector<uint16_t> expected(77);
  for (int i = 0; i < 77; ++i) expected[i] = std::min(SquaredDifference(a(i), b(i)), 65535);
  ForEachSimdTarget([&] {
    std::vector<uint16_t> errors(77);
    PixelErrors(a[0], b[0], 77, errors.data());
    EXPECT_EQ(errors, expected);
  });
}

}  // namespace
}  // namespace texsynth
