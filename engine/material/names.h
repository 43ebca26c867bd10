// What the names of files that lie side by side say about them: which are maps of one material,
// and what each holds. Every function is thread-safe, and takes time in proportion to the names.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "engine/material/role.h"

namespace texsynth {

struct MapName {
  // As it was given.
  std::string file;
  Role role = Role::kOther;
  // The name or the caller says what the map holds. If not, the role is a guess.
  bool named = false;
  // The caller does.
  bool declared = false;
  // Of a packed map, what red, green, blue and alpha hold. Gloss counts as roughness. All are unset
  // for any other map.
  std::array<std::optional<Role>, 4> channels;
  // What sets it apart from its material's other maps, with synonyms spelled alike: "specular" for
  // both wall_spec and Floor_Specular.
  std::string suffix;
  // A render of the material rather than a map of it.
  bool is_preview = false;
  // The same for all files of one material, and for no others; from 0, in order of appearance.
  int material = 0;
  // As people would call it.
  std::string material_name;
  // The map, or the channel of it that counts as roughness, holds gloss: 1 minus roughness.
  bool is_gloss = false;
};

// Reads the names of one folder's images, in any letter case.
std::vector<MapName> ReadMapNames(const std::vector<std::string>& names);

}  // namespace texsynth
