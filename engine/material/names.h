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
  // The file name as it was given.
  std::string file;
  Role role = Role::kOther;
  // The name or the caller says what the map holds. If not, the role is a guess.
  bool named = false;
  // The caller gave the role.
  bool declared = false;
  // What red, green, blue and alpha of a packed map hold. Gloss counts as roughness. All are unset
  // for any other map.
  std::array<std::optional<Role>, 4> channels;
  // What sets it apart from its material's other maps, with synonyms spelled alike: "specular" for
  // both wall_spec and Floor_Specular.
  std::string suffix;
  // A render of the material rather than a map of it.
  bool is_preview = false;
  // The same for all files of one material, and for no others; from 0, in order of appearance.
  int material = 0;
  // The material's name, for people to read.
  std::string material_name;
  // The map, or the channel of it that counts as roughness, holds gloss: 1 minus roughness.
  bool is_gloss = false;
};

// Reads the names of one folder's images, in any letter case.
std::vector<MapName> ReadMapNames(const std::vector<std::string>& names);

}  // namespace texsynth
