// Integrates a field of directions into coordinates on a flat canvas.
//
// The coordinates are those whose derivatives are nearest, by least squares, to the field's
// rotations. Where they cannot come back to themselves, as around a ring or across a tiling edge,
// they jump by a period of the flat canvas. That is the scheme of Kälberer, Nieser and Polthier's
// QuadCover (2007), on a grid.
#pragma once

#include <optional>

#include "engine/methods/auto/direction/field.h"
#include "engine/methods/auto/direction/strain.h"
#include "engine/methods/auto/direction/torus.h"
#include "engine/render/bend.h"

namespace texsynth {

struct Coordinates {
  Canvas flat;
  Bend bend;
  Strain strain;
};

// The angle of the field's mean rotation.
double MeanDegrees(const Field& field);

// No side of the flat canvas is below `least_side`, unless the field's own canvas forces that.
//
// If the field covers a canvas that tiles, only quarter turns of a flat canvas tile with it, and
// the field's mean must be near one. With `rows` it need not; see FitTorus.
//
// The sample lies on the flat canvas at `sample_degrees`.
Coordinates Integrate(const Field& field, std::optional<SlidingRows> rows, double least_side,
                      double sample_degrees);

}  // namespace texsynth
