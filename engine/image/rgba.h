// Maps of any depth as 8-bit RGBA, and back.
#pragma once

#include "engine/image/features.h"
#include "engine/image/image.h"

namespace texsynth {

// The values that features 0 and 255 stand for, in the units of the pixels.
struct ValueRange {
  double low;
  double high;
};

// The whole range of the depth; or, where that would clip floats or flatten a deep image of low
// contrast, the range that nearly all values lie in.
ValueRange FeatureRange(const cv::Mat& pixels);

// `pixels` as 8-bit RGBA.
Features ToRgba(const cv::Mat& pixels, ValueRange range);
Features ToRgba(const cv::Mat& pixels);

// The inverse of ToRgba, to the depth and channels of `type`.
cv::Mat FromRgba(const Features& rgba, ValueRange range, int type);

}  // namespace texsynth
