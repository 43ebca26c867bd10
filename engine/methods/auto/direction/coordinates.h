// Integrates a field of directions into coordinates on a flat canvas.
//
// The coordinates are those whose derivatives are nearest, by least squares, to the field's
// rotations. Where they cannot come back to themselves, as around a ring or across a tiling edge,
// they jump by a period of the flat canvas. That is the scheme of Kälberer, Nieser and Polthier's
// QuadCover (2007), on a grid.
#pragma once

#include <optional>
#include <string>

#include "engine/methods/auto/direction/field.h"
#include "engine/render/bend.h"

namespace texsynth {

// Courses or planks, which may slide along each other unseen.
struct SlidingRows {
  bool upright = false;
  // In pixels; 0 if they are uneven.
  double height = 0;
};

struct Coordinates {
  Canvas flat;
  Bend bend;
  // The mean of the angles that they really give the sample, less that of those asked for.
  double excess_degrees = 0;
  // Says where the field is not followed; empty if it is.
  std::string warning;
};

// The angle of the field's mean rotation.
double MeanDegrees(const Field& field);

// No side of the flat canvas is below `least_side`, unless the field's own canvas forces that.
//
// If the field covers a canvas that tiles, only quarter turns of a flat canvas tile with it, and
// the field's mean must be near one. With `rows` it need not: they are wound around the canvas as a
// helix, at the nearest angle at which that closes.
//
// The sample lies on the flat canvas at `sample_degrees`.
Coordinates Integrate(const Field& field, std::optional<SlidingRows> rows, double least_side,
                      double sample_degrees);

}  // namespace texsynth
