// Which quantities a material's maps hold, and what a new map of it is called. All of it goes by
// names alone. Every function is thread-safe.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "engine/material/names.h"

namespace texsynth {

// Where a material holds one quantity.
struct MapChannel {
  // An index into the material's maps.
  int map = 0;
  // From 0 for red or grey to 3 for alpha. Colour and normals start here and take three channels.
  int channel = 0;
  // The channel holds 1 minus the quantity, as gloss does for roughness.
  bool inverted = false;
};

// What red, green, blue and alpha hold. A map of one quantity has it in red.
std::array<std::optional<Role>, 4> ContentsOf(const MapName& map);

// Prefers a map of the role's own to a gloss, bump or detail map, and those to a channel of a
// packed map. The two conventions of normals count as different roles.
std::optional<MapChannel> FindChannel(const std::vector<MapName>& maps, Role role);

// The index of the material's normal map, in either convention.
std::optional<int> FindNormals(const std::vector<MapName>& maps);

inline bool HasRelief(const std::vector<MapName>& maps) {
  return FindNormals(maps) || FindChannel(maps, Role::kHeight);
}

inline bool HasThreeChannels(Role role) {
  return role == Role::kBaseColor || role == Role::kEmissive || IsNormal(role);
}

// What a material without the role counts as having in that channel, from 0 to 1: flat, rough,
// opaque and no metal.
double DefaultValue(Role role, int channel);

// The material's name as its files spell it. Empty if they are named only albedo.png and so on.
std::string MaterialName(const std::vector<MapName>& maps);

// The stem of `map`, which is one of `maps`, with `name` in place of the material's name:
// "yard_color" for both wall_color.png and color.png, and "yard" for wall.png.
std::string RenamedStem(const MapName& map, const std::vector<MapName>& maps,
                        absl::string_view name);

// Names a new map of the material: wall_height.png beside wall_color.png or wall.png, and
// height.png beside color.png. Reading that name gives `role` again.
MapName NameForRole(Role role, const std::vector<MapName>& maps);

}  // namespace texsynth
