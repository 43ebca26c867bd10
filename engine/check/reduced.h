// The check works on copies of the sample and of the output, reduced by the same whole factor. The
// output is never rendered: whatever is known of the sample is carried there by the mapping.
#pragma once

#include <vector>

#include "engine/analysis/sample.h"
#include "engine/render/mapping.h"
#include "engine/runtime/context.h"

namespace texsynth {

// The most pixels that the copy of an output has.
inline constexpr int64_t kLargestReducedOutput = int64_t{1536} * 1536;

// The whole atlas, with each view about 256 pixels a side. Copies share their pixels.
struct ReducedSample {
  // A large `canvas` raises the factor, which bounds the memory of its own copy.
  ReducedSample(const Sample& sample, const Atlas& atlas, cv::Size canvas);

  cv::Size size() const { return features.size(); }
  // Whether it is large enough to show shapes, and not only colours.
  bool shows_shapes() const { return side >= 32; }

  int factor = 1;
  Features features;
  cv::Mat1b usable;
  // The features along the direction in which they vary most, with the mean at 128.
  cv::Mat1b tone;
  // How far each tone lies from the mean of those around it.
  cv::Mat1b detail;
  // By view: its region, and the index of its sample.
  std::vector<cv::Rect> regions;
  std::vector<int> owners;
  // The square root of the first view's usable area.
  double side = 0;
};

struct ReducedOutput {
  // `mapping` must outlive this. It is incomplete if `context` has stopped.
  ReducedOutput(const ReducedSample& sample, const Mapping& mapping, const Context& context);

  // The pixel of the full canvas that stands for `pixel`.
  cv::Point InFull(cv::Point pixel) const {
    return {std::min(pixel.x * factor + factor / 2, mapping.canvas.size.width - 1),
            std::min(pixel.y * factor + factor / 2, mapping.canvas.size.height - 1)};
  }

  // What the output would be if the sample were `plane`. Transparent pixels are 0.
  template <typename T>
  cv::Mat_<T> Show(const cv::Mat_<T>& plane) const {
    cv::Mat_<T> shown(canvas.size);
    std::transform(sources[0], sources[0] + sources.total(), shown[0], [&](Source source) {
      return source == kNoSource ? T() : plane(PositionOf(source));
    });
    return shown;
  }

  const Mapping& mapping;
  int factor;
  Canvas canvas;
  // Positions in the reduced sample.
  SourceMap sources;
  // The index of each pixel's sample.
  cv::Mat1b owners;
  // 255 where the job chose the pixel: it is neither kept nor transparent.
  cv::Mat1b made;
  // Pixels come from several samples, and the borders between those are meant to show.
  bool is_mix = false;
};

// The larger of two planes of severities at each pixel. Either may be empty.
cv::Mat1b Worst(const cv::Mat& a, const cv::Mat& b);

// The mean of the pixels of `mask` in the square of side 2 `radius` + 1 around each pixel.
cv::Mat1b LocalMean(const cv::Mat1b& plane, const cv::Mat1b& mask, int radius);

}  // namespace texsynth
