#include "engine/analysis/planes.h"

#include "engine/image/rgba.h"

namespace texsynth {

Features ReducedRgba(const cv::Mat& pixels, const Reduction& reduction, bool from_black) {
  if (pixels.depth() == CV_8U) return ToRgba(reduction.Mean(pixels));
  // Sampling four pixels of each square saves converting them all.
  cv::Mat some;
  cv::resize(pixels, some, reduction.size() * 2, 0, 0, cv::INTER_NEAREST);
  Features rgba;
  ValueRange range = FeatureRange(pixels);
  if (from_black) range.low = 0;
  cv::resize(ToRgba(some, range), rgba, reduction.size(), 0, 0, cv::INTER_AREA);
  return rgba;
}

}  // namespace texsynth
