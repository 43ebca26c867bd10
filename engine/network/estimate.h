// The network's best guess at a surface, from its predictions at several scales.
#pragma once

#include <array>

#include "absl/status/statusor.h"
#include "engine/image/rgba.h"
#include "engine/network/features.h"
#include "engine/runtime/context.h"

namespace texsynth {

// Planes of one size. See Prediction for their meanings.
struct SurfaceEstimate {
  // In its own pixels, at a plausible depth.
  cv::Mat1f heights;
  cv::Mat1f height_gains;
  // Its mean is 0.
  cv::Mat1f shading;
  cv::Mat1f shading_gains;
  cv::Mat1f roughness;

  std::array<cv::Mat1f*, 5> planes() {
    return {&heights, &height_gains, &shading, &shading_gains, &roughness};
  }
};

// A picture is reduced to this area before it is estimated, which bounds time and memory.
inline constexpr int kLargestEstimate = 768 * 768;
// The most memory that an estimate takes, for each pixel of that picture.
inline constexpr double kEstimatingBytesPerPixel = 170;

// `pixels`, of any depth, resampled to `canvas`. Only those that are `usable` count.
absl::StatusOr<SurfacePicture> PictureAt(const cv::Mat& pixels, const cv::Mat1b& usable,
                                         const Canvas& canvas, const Context& context);

// The values that PictureAt takes for black and white. Shading is a factor, so black is 0.
inline ValueRange ColorRange(const cv::Mat& pixels) { return {0, FullScale(pixels.depth())}; }

// The planes have the picture's size, and tile where it does.
absl::StatusOr<SurfaceEstimate> EstimateSurface(const SurfacePicture& picture,
                                                const Context& context);

}  // namespace texsynth
