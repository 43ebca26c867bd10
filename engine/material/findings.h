// What a material's values say about its maps, where their names are silent or wrong. Each test
// reads a few thousand pixels, and stays silent unless it is sure. Thread-safe.
#pragma once

#include <vector>

#include "absl/strings/string_view.h"
#include "engine/material/material.h"
#include "engine/material/names.h"

namespace texsynth {

enum class Finding {
  // The slopes of a real surface have no curl, which holds for only one direction of green.
  kGreenUp,
  kGreenDown,
  // A normal map stores only x and y, in red and green.
  kEmptyBlue,
  // It stores them in alpha and green, as DXT5nm does.
  kXInAlpha,
  // It went through the sRGB curve, so flat is 188 and not 128; or through its inverse, to 55.
  kGammaEncoded,
  kGammaDecoded,
  // A height map is white where the normals show the surface to be deep.
  kDepth,
  // A map holds data in several channels, and its name does not say what they all are.
  kUnknownChannels,
};

// A lower-case identifier, such as "green_down".
absl::string_view FindingName(Finding finding);

// What is said of the map, starting with a verb: "has green pointing down".
absl::string_view DescribeFinding(Finding finding);

// The findings about each of `maps`, which have those `names` and may differ in resolution.
std::vector<std::vector<Finding>> ReadValues(const std::vector<MapName>& names,
                                             const Material& maps);

// The role of a map with those findings. They decide which way green points, unless the map's name
// or the caller does.
Role RoleByValues(const MapName& name, const std::vector<Finding>& findings);

}  // namespace texsynth
