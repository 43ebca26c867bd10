// A photograph as a few thousand square blocks, and robust statistics over them.
#pragma once

#include <opencv2/core/mat.hpp>
#include <vector>

#include "engine/image/features.h"
#include "engine/image/quantile.h"

namespace texsynth {

// The logarithm of a colour's brightness.
float BrightnessOf(const cv::Vec3f& colour);

// The appearance of each block. A change of exposure shifts `brightness`, and leaves the rest.
struct BlockGrid {
  // `picture` is RGBA. Only `usable` pixels that are not transparent count.
  BlockGrid(const Features& picture, const cv::Mat1b& usable);

  cv::Size size() const { return known.size(); }

  // 255 where most of a block's pixels count. The other planes mean nothing elsewhere.
  cv::Mat1b known;
  cv::Mat3f colour;
  cv::Mat1f brightness;
  // Opponent colours, as fractions of the brightness.
  cv::Mat1f redness;
  cv::Mat1f yellowness;
  // The logarithm of the fine detail's amplitude, as a fraction of the brightness.
  cv::Mat1f contrast;
};

// The mean of the `known` values around each block, weighted by a Gaussian whose variance in blocks
// is half of `passes`. 0 where none is in reach.
cv::Mat1f SmoothKnown(const cv::Mat1f& values, const cv::Mat1b& known, int passes);

std::vector<float> KnownValues(const cv::Mat1f& values, const cv::Mat1b& known);

// The standard deviation about zero, from the median absolute value, which outliers do not sway.
float RobustDeviation(const cv::Mat1f& values, const cv::Mat1b& known);

// `values` less the plane, or if `is_curved` the quadric, that most of the `known` ones follow.
cv::Mat1f WithoutTrend(const cv::Mat1f& values, const cv::Mat1b& known, bool is_curved);

}  // namespace texsynth
