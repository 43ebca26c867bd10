#include "engine/codec/codec.h"

#include <opencv2/core.hpp>

#include "tests/support/files.h"
#include "tests/support/runners.h"
#include "tests/support/status.h"

namespace texsynth {
namespace {

TEST(Codec, ASampleSurvivesEachFormat) {
  ASSERT_OK_AND_ASSIGN(const Image image, Decode(ReadTestFile("samples/brick.png"), 8192));
  for (const Format format : {Format::kPng, Format::kTga, Format::kJpeg}) {
    ASSERT_OK_AND_ASSIGN(const Encoded file, Encode(image, format, TestContext()));
    ASSERT_OK_AND_ASSIGN(const Image back, Decode(file.bytes, 8192));
    EXPECT_LE(cv::norm(image.pixels, back.pixels, cv::NORM_INF), format == Format::kJpeg ? 12 : 0);
  }
}

}  // namespace
}  // namespace texsynth
