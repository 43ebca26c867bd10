// What the renderer does by sample: which one each pixel shows, and the steps between samples that
// lie at different heights.
#pragma once

#include "absl/status/statusor.h"
#include "engine/material/material.h"
#include "engine/render/mapping.h"

namespace texsynth {

// The index of each pixel's sample; 0 where it is transparent.
absl::StatusOr<cv::Mat1b> SamplesShown(const Mapping& mapping, const Context& context);

// How a material's height takes the lifts of its samples.
struct HeightScale {
  // The height of white over black, in pixels.
  double depth = 0;
  // By sample, with 1 as white: what brings its mean height to the first one's, before it is
  // lifted.
  std::vector<double> levelling;
  // A lifted height, with 1 as white, is stored as this gain times it plus this offset.
  double gain = 1;
  double offset = 0;
};

// Adds Original::lift to rendered maps. The upper sample ends in a narrow bevel, whose slope goes
// into the normals and whose shade goes into the occlusion. Thread-safe.
class LayerSteps {
 public:
  static absl::StatusOr<LayerSteps> Create(const Mapping& mapping, const cv::Mat1b& samples,
                                           const HeightScale& scale, const Context& context);

  // Leaves channels of other roles as they are.
  absl::Status AddTo(Map& map, const Context& context) const;

 private:
  LayerSteps() = default;
  absl::Status AddToNormals(Map& map, const Context& context) const;
  absl::StatusOr<cv::Mat1b> Occlusion(const Context& context) const;

  Canvas canvas_;
  HeightScale scale_;
  cv::Mat1b samples_;
  // The lift at each pixel, with its bevels.
  cv::Mat1f lifts_;
};

}  // namespace texsynth
