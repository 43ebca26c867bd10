// Makes one surface of the pieces of a height map.
//
// Within a piece the slopes are the sample's, and across a cut they are the mean of what the two
// pieces have there. The height with those slopes is found with the canvas's wrap, and is pulled
// gently towards the copied one. That is the screened Poisson equation of Bhat, Curless, Cohen and
// Zitnick, "Fourier analysis of the 2D screened Poisson equation for gradient domain problems"
// (2008).
#pragma once

#include "absl/status/status.h"
#include "engine/render/cuts.h"
#include "engine/render/mapping.h"
#include "engine/runtime/context.h"

namespace texsynth {

// One height that was rendered through a mapping.
struct CopiedHeight {
  // What it was rendered from, and where that may be copied.
  const cv::Mat& atlas;
  const cv::Mat1b& usable;
  // The channels that hold it. A grey height stored as RGB has three.
  cv::Range channels;
  // If given, 255 where the result is already settled, and an image that holds it there.
  cv::Mat1b settled;
  cv::Mat settled_pixels;
};

// Joins the pieces of `height` in `pixels`, which were gathered through `mapping`. A flat floor
// stays flat, and no height leaves the range of the atlas.
absl::Status IntegrateHeight(const Mapping& mapping, const Cuts& cuts, const CopiedHeight& height,
                             const Context& context, cv::Mat& pixels);

}  // namespace texsynth
