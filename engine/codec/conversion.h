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

// One range each for red or grey, green, blue and alpha.
using ChannelRanges = std::array<BlackAndWhite, 4>;

// The default suits an image of unknown meaning: nothing is clipped or converted.
struct Conversion {
  // Values beyond the range of red or grey, green, blue or alpha are clipped. A channel that has no
  // range is scaled, so that all its values fit.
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
  // How a GPU texture is stored. If unset, the map's meaning and depth decide.
  std::optional<Compression> compression;
  // Where the format cannot state the image's colour space, convert the colour to sRGB.
  bool applies_profile = false;
  // The reader cannot use BC7, so BC1 or BC3 is chosen in its place.
  bool avoids_bc7 = false;
  // If the reader cannot use 16-bit integers, the OpenCV depth that takes their place.
  std::optional<int> in_place_of_16_bits;
};

// The conversion that suits the meaning of the channels of `map`. No value is clipped on account of
// a role that `name` only guesses.
Conversion ConversionFor(const Map& map, const MapName& name, bool convert_color);

}  // namespace texsynth
