// The values that a pixel of the Gibbs sampler can take.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "engine/image/features.h"
#include "engine/runtime/context.h"

namespace texsynth {

// An image reduced to a few colours.
struct Indexed {
  std::vector<cv::Vec4b> palette;
  cv::Mat1b indices;
  // The palette's colour for each index.
  Features pixels;
};

// Chooses at most `colors` (up to 256) for the `usable` pixels, of which there must be one, by
// splitting them where that removes the most error. An image with no more colours keeps its own.
absl::StatusOr<Indexed> Quantize(const Features& image, const cv::Mat1b& usable, int colors,
                                 const Context& context);

}  // namespace texsynth
