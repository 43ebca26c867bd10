// Lanczos pyramids in integers. Level 0 is the finest, and a level's pixel p is centred on the
// pixel 2p of the level below. Images wrap where their canvas does; other edges are repeated.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "engine/image/features.h"
#include "engine/image/source_map.h"
#include "engine/runtime/context.h"

namespace texsynth {

// `canvas` halved `level` times, rounding up.
Canvas CanvasAtLevel(Canvas canvas, int level);

// `image`, which fills `canvas`, and `levels` - 1 halvings of it.
absl::StatusOr<std::vector<Features>> BuildPyramid(const Features& image, const Canvas& canvas,
                                                   int levels, const Context& context);

// The pyramid of a mask: a coarse pixel is set if all the pixels that it covers are set.
std::vector<cv::Mat1b> BuildMaskPyramid(const cv::Mat1b& mask, int levels);

// `coarse`, which is `octaves` levels above `canvas`, interpolated at every pixel of `canvas`.
absl::StatusOr<Features> Expand(const Features& coarse, const Canvas& canvas, int octaves,
                                const Context& context);

// `image` blurred by a Gaussian of `sigma` pixels; 0 leaves it unchanged.
absl::StatusOr<Features> Blur(const Features& image, double sigma, const Context& context);

}  // namespace texsynth
