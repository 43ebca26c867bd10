// Tells whether a sample already tiles.
#pragma once

#include <array>

#include "engine/image/features.h"
#include "engine/image/source_map.h"

namespace texsynth {

// How the two edges of an axis meet. Two smooth edges may be alike by chance, which is unclear.
enum class Wrapping { kBroken, kUnclear, kSeamless };

// For x and y. Goes by the pixels that are `known`, or by all if that is empty.
std::array<Wrapping, 2> JudgeWrapping(const Features& features, const cv::Mat1b& known = {});

// The size of `features`, and the axes on which they tile. Sprites get the benefit of the doubt.
Canvas FindTiling(const Features& features);

}  // namespace texsynth
