// The overall slope of a surface, which a scan gets from the ground under it or from the camera.
#pragma once

#include <opencv2/core/mat.hpp>
#include <vector>

#include "absl/status/status.h"
#include "engine/material/channels.h"
#include "engine/runtime/context.h"

namespace texsynth {

// The mean slope of `normals` at `probes`, or zero if it is too slight to see.
cv::Vec2f TiltOfNormals(const cv::Mat& normals, const ChannelLayout& layout,
                        const std::vector<cv::Point>& probes);

// Subtracts from `channel` of `heights` the plane that fits it best at `probes`, and keeps its mean
// there. An axis on which the height tiles has no slope, and is left alone.
absl::Status RemoveTilt(const std::vector<cv::Point>& probes, int channel, const Context& context,
                        cv::Mat& heights);

}  // namespace texsynth
