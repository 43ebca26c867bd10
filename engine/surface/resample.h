// Changes the resolution of a map, according to what its channels mean.
#pragma once

#include <opencv2/core/mat.hpp>

#include "absl/status/statusor.h"
#include "engine/image/geometry.h"
#include "engine/material/material.h"
#include "engine/runtime/context.h"

namespace texsynth {

// The pixels of `map` at the size of `to`. The filter reaches across the edges that `to` wraps, and
// never rings beyond the values nearby.
//
// Colour that `is_srgb` is filtered in linear light. Normals are filtered as slopes, and keep their
// length; the surface keeps its proportions, so only an uneven stretch changes its slopes. Pixels
// count by their own alpha, or else by `opacity`, which is empty or one channel of the map's size.
absl::StatusOr<cv::Mat> Resample(const Map& map, bool is_srgb, const cv::Mat& opacity,
                                 const Canvas& to, const Context& context);

// The same for plain numbers.
inline absl::StatusOr<cv::Mat> ResamplePlane(const cv::Mat& plane, const Canvas& to,
                                             const Context& context) {
  return Resample({.role = Role::kHeight, .image = {plane}}, /*is_srgb=*/false, {}, to, context);
}

// The nearest of `pixels` to each pixel of `size`, for pixel art and labels.
cv::Mat ResampleNearest(const cv::Mat& pixels, cv::Size size);

// 255 at the pixels of `to` that Resample makes only from pixels where `mask` is not zero.
cv::Mat1b ResampleMask(const cv::Mat1b& mask, const Canvas& to);

}  // namespace texsynth
