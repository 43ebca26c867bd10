// The ground on which objects lie. Its images are reduced copies of one size.
#pragma once

#include <opencv2/core/mat.hpp>

#include "engine/image/features.h"

namespace texsynth {

// 255 where a usable pixel lies well clear of `stones`.
cv::Mat1b OpenGround(const cv::Mat1b& stones, const cv::Mat1b& usable);

// The ground's own variation in brightness, relative to how far the stones differ from it. If
// brightness does not tell them apart and there are `slopes`, it is how steep the ground is beside
// the whole surface.
double GroundVariation(const Features& color, const cv::Mat2f& slopes, const cv::Mat1b& stones,
                       const cv::Mat1b& usable);

// Evidence like Prediction::Joints: that a pixel has the colour of `ground`.
cv::Mat1b LikeGround(const Features& color, const cv::Mat1b& ground);

}  // namespace texsynth
