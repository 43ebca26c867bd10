// Takes the noise of the analysis out of a traced outline.
#pragma once

#include <array>

#include "engine/methods/auto/cells/shape.h"

namespace texsynth {

// Replaces the outline of `shape` by a polygon: Douglas and Peucker's corners, and least-squares
// lines between them. `tolerances` say, in pixels, how far each ray's end may be from a chord.
// Warped onto a straight edge, a noisy outline would make the stone's own edge wavy.
void Straighten(const std::array<float, Shape::kRays>& tolerances, Shape& shape);

}  // namespace texsynth
