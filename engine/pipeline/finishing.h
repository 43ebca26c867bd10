// What is done to a map once it is rendered, by the sample that each pixel shows: the base colour
// takes a reference's colours, and layers get their steps.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "engine/pipeline/inputs.h"
#include "engine/render/layers.h"

namespace texsynth {

// For the maps of one resolution. Thread-safe.
class Finishing {
 public:
  // `usable` is that of the mapping's atlas. `plan` and `inputs` must outlive the result.
  static absl::StatusOr<Finishing> Create(const Plan& plan, const Inputs& inputs,
                                          const Mapping& mapping, const cv::Mat1b& usable,
                                          const Context& context);

  // `map` is the one at `index`, as it was rendered from `atlas`.
  absl::Status Finish(int index, const AtlasMap& atlas, const Context& context, Map& map) const;

 private:
  Finishing() = default;
  absl::Status MatchColor(const Image& atlas, const Context& context, Image& image) const;

  const Image* reference_ = nullptr;
  int color_map_ = -1;
  std::vector<View> views_;
  cv::Mat1b usable_;
  cv::Mat1b samples_;
  std::optional<LayerSteps> steps_;
};

// What to tell of how the material takes the lifts of `atlas`.
std::vector<std::string> LiftWarnings(const Plan& plan, const Inputs& inputs, const Atlas& atlas);

// A PNG of that `size`: black where `mapping` shows its first sample, up to white for its last.
absl::StatusOr<std::string> EncodeLayers(const Mapping& mapping, cv::Size size,
                                         const Context& context);

}  // namespace texsynth
