// Builds requests from pictures in memory, and decodes their results.
#pragma once

#include <deque>
#include <string>
#include <vector>

#include "engine/codec/codec.h"
#include "engine/image/features.h"
#include "engine/pipeline/synthesize.h"
#include "tests/support/runners.h"
#include "tests/support/status.h"

namespace texsynth {

class RequestTest : public testing::Test {
 protected:
  // A PNG that lasts as long as the test.
  ImageFile File(const cv::Mat& pixels, const std::string& name = "sample.png") {
    return {name, files_.emplace_back(Encode({pixels}, Format::kPng, TestContext())->bytes)};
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
