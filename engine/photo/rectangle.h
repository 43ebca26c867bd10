// The part of a photograph that is a rectangle on its surface.
#pragma once

#include <array>
#include <opencv2/core/matx.hpp>
#include <optional>

#include "engine/render/atlas.h"

namespace texsynth {

// Clockwise from the top left, in pixels. The corners of the picture's own outline are at 0 and at
// its size.
using Quad = std::array<cv::Vec2d, 4>;

// Whether the corners run clockwise round a convex shape.
bool IsConvex(const Quad& quad);

// The focal length of a normal lens, in units of the picture's longer side.
inline constexpr double kNormalFocalLength = 1.1;

// The size that shows `quad`, a rectangle on the surface, in its true proportions and with about as
// many pixels as it covers in a picture of size `picture`. If both pairs of its sides converge they
// reveal the focal length. The less they do, the more `focal_length` is relied on.
cv::Size ExtentOf(const Quad& quad, cv::Size picture, double focal_length);

// The mean lengths of the quad's opposite sides.
cv::Size2d MeanSides(const Quad& quad);

// Shows `quad`, which is convex, as a rectangle of `size`.
Straightening Straighten(const Quad& quad, cv::Size size);

// The inverse of Straighten.
Quad CornersOf(const Straightening& straightening);

// The largest rectangle in a picture of size `picture` that is upright under `rectification` (see
// FindRectification). It avoids the far distance, which would come out blurred. If `size` is given,
// the result has that size and aspect ratio. Empty if the rectangle would be too small to use.
std::optional<Straightening> LargestRectangle(const cv::Matx33d& rectification, cv::Size picture,
                                              std::optional<cv::Size> size);

}  // namespace texsynth
