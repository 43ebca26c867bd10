// Hides steps in tone where patches meet.
#pragma once

#include <optional>

#include "absl/status/statusor.h"
#include "engine/material/channels.h"
#include "engine/render/cuts.h"
#include "engine/render/mapping.h"
#include "engine/render/membrane.h"
#include "engine/runtime/context.h"

namespace texsynth {

// Gradient-domain blending with a bounded reach. Across a cut, the two pixels should differ as
// each differs from its own neighbour in the sample. What is missing from that step is spread as
// the field of a dipole: it jumps by that amount at the cut, is smooth elsewhere, and is zero from
// `radius` pixels on, where copies stay exact. In the holes of a mapping that asks for it, the
// reach has no bound: that is Poisson image editing. Thread-safe.
class Blender {
 public:
  // Larger holes are blended like any seams, since each pixel takes this much memory.
  static constexpr int64_t kMostHolePixels = 1 << 22;
  static constexpr int64_t kBytesPerHolePixel = 100;

  // What is spread. In a colour, only steps in tone are, since an edge would give a halo. In a
  // height, whatever is left of a step is a cliff.
  enum class Steps { kOfTone, kWhole };

  // Finds the cuts of `mapping`. `usable` is that of its atlas.
  static absl::StatusOr<Blender> Create(const Mapping& mapping, const cv::Mat1b& usable,
                                        const Context& context);

  // Blends `pixels`, which were rendered from `atlas`. Leaves alone locked pixels, transparent
  // ones, and the channels whose values do not mix: masks, opacity and labels. Normals keep
  // their length.
  absl::Status Blend(const cv::Mat& atlas, const ChannelLayout& layout, cv::Mat& pixels,
                     const Context& context, Steps steps = Steps::kOfTone) const;

  // They have no rows if the mapping is not blended.
  const Cuts& cuts() const { return cuts_; }

 private:
  template <typename T>
  class Pass;

  Blender() = default;

  Canvas canvas_;
  cv::Mat1b locked_;
  int radius_ = 0;
  Cuts cuts_;
  // The fields of a step to the right and of one downwards.
  cv::Mat1f dipoles_;
  std::optional<Membrane> holes_;
};

}  // namespace texsynth
