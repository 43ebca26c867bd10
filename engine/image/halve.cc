#include "engine/image/halve.h"

#include <opencv2/imgproc.hpp>

namespace texsynth {
namespace {

cv::Mat Reduced(const cv::Mat& image, int filter) {
  cv::Mat half(image.size() / 2, image.type());
  if (!half.empty()) cv::resize(image({{}, half.size() * 2}), half, half.size(), 0, 0, filter);
  return half;
}

}  // namespace

Features Halved(const Features& image) { return Reduced(image, cv::INTER_AREA); }

cv::Mat1b HalvedMask(const cv::Mat1b& mask) {
  const cv::Mat half = Reduced(mask, cv::INTER_AREA);
  return half.empty() ? half : half == 255;
}

cv::Mat1b EveryOther(const cv::Mat1b& image) { return Reduced(image, cv::INTER_NEAREST); }

}  // namespace texsynth
