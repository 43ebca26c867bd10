// How a mapping turns and stretches its pieces, pixel by pixel.
#pragma once

#include "engine/render/mapping.h"
#include "engine/surface/rows.h"

namespace texsynth {

inline constexpr int kMostJacobians = 1024;

// Sets `jacobians` to the derivatives of the position in the atlas, at up to kMostJacobians
// `columns` of row `y`. Its four planes are the matrices' elements, row by row.
void MeasureJacobians(const Mapping& mapping, int y, cv::Range columns, PlanarRow& jacobians);

}  // namespace texsynth
