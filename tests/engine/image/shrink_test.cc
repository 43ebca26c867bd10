#include "engine/image/shrink.h"

#include <gtest/gtest.h>

#include <opencv2/imgproc.hpp>

namespace texsynth {
namespace {

TEST(Shrunk, IsTheMeanOfEachArea) {
  cv::RNG random(1);
  for (const int type : {CV_8UC1, CV_8UC4, CV_16UC3, CV_32FC2}) {
    cv::Mat image(60, 90, type);
    random.fill(image, cv::RNG::UNIFORM, 0, 256);
    for (const cv::Size size : {cv::Size(90, 60), {89, 60}, {30, 20}, {37, 23}, {1, 1}}) {
      cv::Mat wanted;
      cv::resize(image, wanted, size, 0, 0, cv::INTER_AREA);
      EXPECT_LE(cv::norm(Shrunk(image, size), wanted, cv::NORM_INF),
                image.depth() == CV_32F ? 0.01 : 1)
          << size;
    }
  }
}

}  // namespace
}  // namespace texsynth
