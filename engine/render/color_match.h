// Gives a picture the colours of another, and keeps its own structure.
//
// The change is the affine one that moves colours least while it matches their mean and covariance:
// Pitié and Kokaram, "The linear Monge-Kantorovitch linear colour mapping for example-based colour
// transfer" (2007). It never more than doubles the contrast, and makes no hue that the reference
// lacks. If it would take much of the contrast away, as a flat swatch would, that is kept as light
// and dark.
#pragma once

#include <vector>

#include "absl/status/status.h"
#include "engine/image/image.h"
#include "engine/runtime/context.h"

namespace texsynth {

// Red, green and blue with 1 as white, of an even choice of pixels.
using Colors = std::vector<cv::Vec3d>;

// Those of the pixels of `image` that are `usable`, if that is given, and not transparent.
Colors ColorsOf(const Image& image, const cv::Mat1b& usable = {});

// Takes a colour c to this times (c[0], c[1], c[2], 1).
using ColorChange = cv::Matx34f;

// Changes nothing if either has no colours. If the result `clips` at black and white, its mean is
// still that of `reference`.
ColorChange MatchColors(const Colors& own, const Colors& reference, bool clips);

// Applies to each pixel of `image`, which is not grey, the change that `choices` name for it.
absl::Status ChangeColors(const std::vector<ColorChange>& changes, const cv::Mat1b& choices,
                          const Context& context, Image& image);

}  // namespace texsynth
