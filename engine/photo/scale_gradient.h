// Perspective from a texture that grows finer with distance.
#pragma once

#include <opencv2/core/matx.hpp>
#include <optional>

#include "engine/image/features.h"

namespace texsynth {

struct ScaleGradient {
  // The g for which the nearness of the surface is in proportion to 1 - g.dot(p), with p as in
  // LineFan.
  cv::Vec2d horizon;
  // How many times as fine the texture is along that as across it. Heaped stones are hardly
  // foreshortened, however low the camera.
  double foreshortening = 1;
};

// Perspective shifts the spectrum of each part of the picture along the axis of scale. This finds
// the horizon whose shifts make the spectra most alike. Empty if they differ little, or in other
// ways. `picture` is RGBA, a few hundred pixels a side.
std::optional<ScaleGradient> FindScaleGradient(const Features& picture, const cv::Mat1b& usable);

}  // namespace texsynth
