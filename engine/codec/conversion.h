// What a map's values mean, as far as that matters when they change depth or format.
#pragma once

#include <algorithm>
#include <array>
#include <optional>

#include "engine/codec/format.h"
#include "engine/material/material.h"
#include "engine/material/names.h"

namespace texsynth {

// The floats that become black and white in a format of integers.
struct BlackAndWhite {
  double black = 0;
  double white = 1;
  bool operator==(const BlackAndWhite&) const = default;

  void Include(const BlackAndWhite& other) {
    black = std::min(black, other.black);
    white = std::max(white, other.white);
  }
};

// Of red or grey, green, blue and alpha.
using ChannelRanges = std::array<BlackAndWhite, 4>;

// The default suits an image of unknown meaning: nothing is clipped or converted.
struct Conversion {
  // Of red or grey, green, blue and alpha; values beyond are clipped. A channel that has none is
  // scaled, so that all its values fit.
  std::array<std::optional<BlackAndWhite>, 4> ranges;
  // If set, such channels are scaled to fit these extremes and not the image's own; see ShareScale.
  std::optional<ChannelRanges> extremes;
  // The map is colour, which is linear in floats and sRGB in integers.
  bool is_color = false;
  // Convert it where the format has the other encoding, and not only warn.
  bool convert_color = false;
  // Alpha holds data such as height, so the other channels are never divided by it.
  bool alpha_is_data = false;
  // The map is a normal map, or holds one quantity such as roughness. A GPU texture then needs
  // fewer channels.
  bool is_normal = false;
  bool is_scalar = false;
  // Of a GPU texture. Unset: by the map's meaning and depth.
  std::optional<Compression> compression;
};

// By the meaning of the channels of `map`. No value is clipped on account of a role that `name`
// only guesses.
Conversion ConversionFor(const Map& map, const MapName& name, bool convert_color);

}  // namespace texsynth
