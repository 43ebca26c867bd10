// The smaller levels of a GPU texture.
//
// A pixel is the mean over exactly the area that it covers in the level above. No filter reaches
// across an edge, so every level wraps where the top one does, and a sheet's tiles do not bleed.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "engine/codec/codec.h"
#include "engine/material/material.h"
#include "engine/runtime/context.h"

namespace texsynth {

// The levels below `map`, of its type, down to 1x1. Colour is averaged in linear light and weighted
// by opacity, unit normals stay so, and a cut-out keeps the share of pixels that pass an alpha test
// at one half. `is_srgb` says that colour is encoded so.
absl::StatusOr<std::vector<cv::Mat>> MakeMipmaps(const Map& map, bool is_srgb,
                                                 const Context& context);

// MakeMipmaps in the form that Encode takes, for an image that holds what `name` says.
MipmapMaker MipmapsFor(const MapName& name, const Context& context);

enum class Transparency { kOpaque, kCutOut, kBlended };

// What a channel of opacity is like. A cut-out is partly transparent only along its edges.
Transparency TransparencyOf(const cv::Mat& pixels, int channel);

}  // namespace texsynth
