// Moves the outline of a layer onto its own edges.
#pragma once

#include "engine/render/mapping.h"

namespace texsynth {

// The side of a border that a pixel is on.
inline constexpr uint8_t kLower = 0;
inline constexpr uint8_t kUpper = 255;
inline constexpr uint8_t kUndecided = 1;

// Undecided pixels go to the side that reaches them over the weakest steps in the `colors` that
// `sources` show.
absl::Status SnapToEdges(const Canvas& canvas, const Features& colors, const SourceMap& sources,
                         cv::Mat1b& sides, const Context& context);

}  // namespace texsynth
