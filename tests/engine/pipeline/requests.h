// Builds requests from pictures in memory, and decodes their results.
#pragma once

#include <deque>
#include <string>
#include <vector>

#include "engine/codec/codec.h"
#include "engine/image/features.h"
#include "engine/pipeline/synthesize.h"
#include "tests/support/pavements.h"
#include "tests/support/runners.h"
#include "tests/support/status.h"

namespace texsynth {

class RequestTest : public testing::Test {
 protected:
  // A PNG, or an OpenEXR of floats, that lasts as long as the test.
  ImageFile File(const cv::Mat& pixels, const std::string& name = "sample.png") {
    const Format format = pixels.depth() == CV_32F ? Format::kExr : Format::kPng;
    return {name, files_.emplace_back(Encode({pixels}, format, TestContext())->bytes)};
  }

  // The second output numbers the stones.
  Request Paved(const Pavement& drawn) {
    return {.samples = {{.maps = {{File(drawn.colour), Role::kBaseColor},
                                  {File(drawn.stones, "stones.png"), Role::kOther}}}}};
  }

  Request Grow(const cv::Mat& sample, int width, int height) {
    return {.samples = {{.maps = {{File(sample)}}}}, .width = width, .height = height};
  }

  Request Keep(const cv::Mat& sample) { return {.samples = {{.maps = {{File(sample)}}}}}; }

  static std::vector<cv::Mat> Pictures(const Request& request) {
    const absl::StatusOr<Result> result = Synthesize(request);
    EXPECT_OK(result);
    std::vector<cv::Mat> pictures;
    for (const Output& output : result.value().outputs) {
      pictures.push_back(Decode(output.bytes, 1 << 14)->pixels);
    }
    return pictures;
  }

  static Features Picture(const Request& request) { return Pictures(request).front(); }

 private:
  std::deque<std::string> files_;
};

}  // namespace texsynth
