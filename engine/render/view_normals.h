// Changes the normals that a view has read, as the view changes the surface.
#pragma once

#include <opencv2/core/mat.hpp>

#include "absl/functional/function_ref.h"
#include "engine/material/channels.h"
#include "engine/render/atlas.h"

namespace texsynth {

// It borrows all but `tilt`.
struct ViewNormals {
  const Original& sample;
  const View& view;
  // It must have normals.
  const ChannelLayout& layout;
  // The mean slope of the sample's normals. It stays as it is, or goes if the sample is levelled,
  // but never turns: patches would each face another way.
  cv::Vec2f tilt;
  // The image that was read.
  const cv::Mat& source;

  // `in_view(x, y)` is where one of `pixels` lies. If they were interpolated, `positions` says
  // where in the source. A mean of normals is shorter than they are, so each then takes the length
  // of the nearest one there.
  void Follow(absl::FunctionRef<cv::Vec2d(int, int)> in_view, const cv::Mat2f& positions,
              cv::Mat& pixels) const;
};

}  // namespace texsynth
