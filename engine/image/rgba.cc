#include "engine/image/rgba.h"

#include <algorithm>
#include <opencv2/core.hpp>

#include "engine/image/depth.h"
#include "engine/image/probes.h"

namespace texsynth {

ValueRange FeatureRange(const cv::Mat& pixels) {
  const double full = FullScale(pixels.depth());
  if (pixels.depth() == CV_8U) return {0, full};
  std::vector<double> values;
  for (const cv::Point probe : Probes(pixels.size())) {
    for (int c = 0; c < ColorChannels(pixels); ++c) values.push_back(ValueAt(pixels, probe, c));
  }
  std::ranges::sort(values);
  const ValueRange used{values[values.size() / 200], values[values.size() * 199 / 200]};
  const bool fits = used.low >= 0 && used.high <= full && used.high - used.low > full / 8;
  return fits || used.high == used.low ? ValueRange{0, full} : used;
}

Features ToRgba(const cv::Mat& pixels, ValueRange range) {
  if (pixels.depth() == CV_8U) return Convert(pixels, CV_8U, 4);
  Features rgba(pixels.size());
  const double gain = 255 / (range.high - range.low);
  const double alpha_gain = 255 / FullScale(pixels.depth());
  const auto byte = [](double value) {
    return cv::saturate_cast<uint8_t>(std::clamp(value, 0.0, 255.0));
  };
  const int channels = pixels.channels();
  WithDepthOf(pixels, [&]<typename T>(T) {
    for (int y = 0; y < pixels.rows; ++y) {
      const T* in = pixels.ptr<T>(y);
      for (int x = 0; x < pixels.cols; ++x, in += channels) {
        cv::Vec4b& out = rgba(y, x);
        for (int c = 0; c < 3; ++c) out[c] = byte((in[channels >= 3 ? c : 0] - range.low) * gain);
        out[3] = channels % 2 == 0 ? byte(in[channels - 1] * alpha_gain) : 255;
      }
    }
  });
  return rgba;
}

Features ToRgba(const cv::Mat& pixels) { return ToRgba(pixels, {0, FullScale(pixels.depth())}); }

cv::Mat FromRgba(const Features& rgba, ValueRange range, int type) {
  cv::Mat pixels = Convert(rgba, CV_MAT_DEPTH(type), CV_MAT_CN(type));
  if (pixels.depth() == CV_8U) return pixels;
  const double gain = (range.high - range.low) / FullScale(pixels.depth());
  WithDepthOf(pixels, [&]<typename T>(T) {
    for (int y = 0; y < pixels.rows; ++y) {
      for (int x = 0; x < pixels.cols; ++x) {
        T* pixel = pixels.ptr<T>(y, x);
        for (int c = 0; c < ColorChannels(pixels); ++c) {
          pixel[c] = cv::saturate_cast<T>(range.low + gain * pixel[c]);
        }
      }
    }
  });
  return pixels;
}

}  // namespace texsynth
