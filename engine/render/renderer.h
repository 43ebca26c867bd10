// From a Mapping to the pixels of a map, at the map's own depth and channels.
#pragma once

#include "absl/status/statusor.h"
#include "engine/render/atlas_map.h"
#include "engine/render/blend.h"
#include "engine/render/mapping.h"
#include "engine/render/warps.h"
#include "engine/runtime/context.h"

namespace texsynth {

// Thread-safe.
class Renderer {
 public:
  // `usable` is UsablePixels of the mapping's atlas.
  static absl::StatusOr<Renderer> Create(const Mapping& mapping, const cv::Mat1b& usable,
                                         const Context& context);

  // Copies the pieces that are only shifted, interpolates those that are warped, and blends the
  // seams; height is integrated instead, as integrate.h tells. `from` was made for the mapping's
  // atlas. Leaves coverage to the caller.
  absl::StatusOr<Map> Render(const AtlasMap& from, const Context& context) const;

  const Mapping& mapping() const { return mapping_; }

  // The part of such a `map`'s atlas that Render may read, as AtlasMap::Create takes it. Empty if
  // it may read any.
  const cv::Mat1b& BlocksRead(const Map& map) const;

 private:
  Renderer(Mapping mapping, cv::Mat1b usable, Blender blender)
      : mapping_(std::move(mapping)), usable_(std::move(usable)), blender_(std::move(blender)) {}
  absl::Status JoinHeight(const AtlasMap& from, cv::Range channels, const Context& context,
                          cv::Mat& pixels) const;

  Mapping mapping_;
  cv::Mat1b usable_;
  Blender blender_;
  Warps warps_;
  // The blocks that the output shows, and those that it copies or blends from. Warped pieces are
  // read from the sample itself.
  cv::Mat1b shown_;
  cv::Mat1b copied_;
};

// `pixels` with an alpha channel: their own alpha, or opaque, times `coverage`.
cv::Mat WithCoverage(const cv::Mat& pixels, const cv::Mat1b& coverage);

// Scales the colour channels of `pixels` by `coverage`.
void ScaleByCoverage(cv::Mat& pixels, const cv::Mat1b& coverage);

}  // namespace texsynth
