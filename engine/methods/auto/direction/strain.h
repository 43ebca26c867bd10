// How far integrated coordinates are from the field that was asked for, and where.
#pragma once

#include <string>

#include "engine/methods/auto/direction/integrator.h"

namespace texsynth {

struct Strain {
  // The mean of the angles that the sample's lines really get, less that of those asked for.
  double excess_degrees = 0;
  // Says where the field is not followed; empty if it is.
  std::string warning;
};

// `across` is the normal of the sample's lines on the flat canvas.
Strain MeasureStrain(const Field& field, const Integrator& integrator, const cv::Vec2d& across);

}  // namespace texsynth
