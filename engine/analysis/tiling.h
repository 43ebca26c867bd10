// Tells whether a sample already tiles, and how wide its seam is if it nearly does.
#pragma once

#include <array>

#include "engine/image/features.h"
#include "engine/image/source_map.h"

namespace texsynth {

// How the two edges of an axis meet. Two smooth edges may be alike by chance, which is unclear.
enum class Wrapping { kBroken, kUnclear, kSeamless };

// Judges the x and y axes by the pixels that are `known`, or by all if that is empty. Edges that
// are merely alike, as when both cut through plain bricks, are broken unless the picture holds a
// whole number of its pattern's periods.
std::array<Wrapping, 2> JudgeWrapping(const Features& features, const cv::Mat1b& known = {});

// JudgeWrapping of ToRgba(pixels). It converts only the lines near the edges, unless in doubt.
std::array<Wrapping, 2> JudgeWrappingOfPixels(const cv::Mat& pixels);

// The size of `features`, and the axes on which they tile. Sprites get the benefit of the doubt.
// An axis does not tile if one of its edges has no `usable` pixel.
Canvas FindTiling(const Features& features, const cv::Mat1b& usable = {});

// Finds the seams of a picture whose shapes continue across its edges, but with a step, as after a
// tile was enlarged without wrapping or trimmed by a pixel. For each axis, returns the distance in
// pixels over which the picture usually changes by as much as that step. It is 0 where there is no
// step, and where the edges do not belong together.
cv::Size MeasureFaintSeams(const Features& features, const cv::Mat1b& known);

}  // namespace texsynth
