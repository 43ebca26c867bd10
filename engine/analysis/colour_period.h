// Periods of a sample's colours, which may be multiples of the period of its edges.
#pragma once

#include <opencv2/core/matx.hpp>

#include "engine/analysis/structure.h"

namespace texsynth {

// The edges of stripes repeat with every stripe, but their colours only with every second or third.
// Returns the least multiple of `step`, up to `limit`, at which the colours match clearly better
// than at a smaller one; 1 if there is none. `step` is in pixels of the structure's copy.
int StepsToRepeatColours(const StructurePlanes& structure, const cv::Vec2d& step, int limit);

// Whether the colours hardly change along lines that have this unit `normal`.
bool IsPlainStripes(const StructurePlanes& structure, const cv::Vec2d& normal);

// The distance at which such stripes repeat, in pixels of the copy, or `edge_period`, which may be
// 0, if their colours do not.
double FindStripePeriod(const StructurePlanes& structure, const cv::Vec2d& normal,
                        double edge_period);

}  // namespace texsynth
