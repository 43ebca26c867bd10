// PositionInSample for many positions at once, as every pixel of a warped output needs it.
#pragma once

#include <span>

#include "engine/render/atlas.h"

namespace texsynth {

// Moves positions by a homography.
void Project(const cv::Matx33d& homography, std::span<cv::Vec2d> positions);

// Replaces positions in the view by those in its sample, which are `then` moved by a homography.
// Floats are good to a hundredth of a pixel.
void MoveToSample(const Original& sample, const View& view, std::span<cv::Vec2d> positions,
                  const cv::Matx33d& then = cv::Matx33d::eye());
void MoveToSample(const Original& sample, const View& view, std::span<cv::Vec2f> positions,
                  const cv::Matx33d& then = cv::Matx33d::eye());

}  // namespace texsynth
