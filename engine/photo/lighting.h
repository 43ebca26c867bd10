// The slow change of light across a photograph: its falloff, soft patches, and the lens's
// vignetting.
#pragma once

#include "engine/image/features.h"

namespace texsynth {

struct Lighting {
  // The gain on each colour channel that makes the light even, on a coarse grid of equal cells over
  // the picture. Empty if the light is even already.
  cv::Mat3f gains;
  // The ratio of the brightest illumination to the darkest.
  double ratio = 1;
};

// Fits a smooth surface to the brightness, and a plane to the colour cast. Unlike a local mean, the
// fit stays accurate at the picture's edges and keeps the tones of single stones. Soft patches of
// sun or shade that stand out from the rest are evened out too. `picture` is
// RGBA, a few hundred pixels a side; only `usable` pixels that are not transparent count.
Lighting FindLighting(const Features& picture, const cv::Mat1b& usable);

}  // namespace texsynth
