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

// About the resolution that the picture has of it: the mean lengths of its opposite sides.
cv::Size ExtentOf(const Quad& quad);

// Shows `quad`, which is convex, as a rectangle of `size`.
Straightening Straighten(const Quad& quad, cv::Size size);

// The inverse of that.
Quad CornersOf(const Straightening& straightening);

// Of the rectangles that `rectification` (see FindRectification) shows upright, the one that covers
// most of a picture of size `picture`. It keeps clear of the far distance, which would come out
// blurred. With `size`, it has that size and so that shape. Empty if there is none worth using.
std::optional<Straightening> LargestRectangle(const cv::Matx33d& rectification, cv::Size picture,
                                              std::optional<cv::Size> size);

}  // namespace texsynth
