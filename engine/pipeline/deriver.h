// Derives maps from the surface of each sample, which it finds once: from the sample's height or
// normals, or else by an estimate from its colour.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "engine/pipeline/color_surface.h"
#include "engine/pipeline/inputs.h"

namespace texsynth {

class Deriver {
 public:
  // `inputs` are scaled already, and `unscaled` are their samples from before. All must outlive it.
  Deriver(const Request& request, const Plan& plan, const Inputs& inputs,
          const std::vector<Material>& unscaled);

  // Returns that map of each sample, at no more than its scaled size.
  absl::StatusOr<std::vector<cv::Mat>> Derive(const MapPlan& map, const Context& context);

  // The base colour of each sample, at its scaled size, without that share of its shading.
  absl::StatusOr<std::vector<cv::Mat>> Delit(double share, const Context& context);

 private:
  bool Grows(size_t sample) const;
  const Original& OriginalOf(size_t sample) const;
  Canvas TilingOfSample(size_t sample) const;
  absl::Status EstimateSurfaces(const Context& context);
  absl::Status FindHeights(const Context& context);
  absl::StatusOr<cv::Mat> DeriveOne(const MapPlan& map, size_t sample,
                                    const Context& context) const;

  const Request& request_;
  const Plan& plan_;
  const Inputs& inputs_;
  const std::vector<Material>& unscaled_;
  const std::vector<MapName> names_;
  const double relief_;
  // By sample, once they are needed.
  std::vector<ColorSurface> estimates_;
  std::vector<HeightField> fields_;
};

}  // namespace texsynth
