// Distances on a canvas that may wrap.
#pragma once

#include <opencv2/core/mat.hpp>

#include "engine/image/geometry.h"

namespace texsynth {

// `image` with a margin on the axes that wrap. Sets `inner` to where it lies in the result.
cv::Mat WithWrapMargin(const cv::Mat& image, const Canvas& canvas, int margin, cv::Rect& inner);

// The distance to the nearest pixel of `mask`. Across a wrapping edge it sees as far as `margin`.
cv::Mat1f DistanceTo(const cv::Mat1b& mask, const Canvas& canvas, double margin);

// `mask` with all that lies within `reach` of it, by an octagon.
cv::Mat1b Dilated(const cv::Mat1b& mask, const Canvas& canvas, double reach);

}  // namespace texsynth
