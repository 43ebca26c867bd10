// What the names of a sample's maps decide: their roles, their partners in other samples, and the
// names of their outputs. Every function is thread-safe.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "engine/material/names.h"

namespace texsynth {

// Reads the names of one sample's maps, where `declared` has the caller's role for each, or none.
// A lone image is a base colour unless it is named as a normal or height map.
std::vector<MapName> ReadSampleNames(const std::vector<std::string>& names,
                                     const std::vector<std::optional<Role>>& declared);

// A lone wall_roughness.png is matched and blended as a picture, but it is not colour. Returns what
// the file's name says by itself if the role of `map` is a guess, or else `map`.
MapName AsNamedAlone(const MapName& map);

// The index of the map that shows what a sample looks like: its base colour, or else its first.
int MainMapIndex(const std::vector<MapName>& maps);

// For each of the `first` sample's maps, the index of its partner in `other`, if it has one.
// Partners have one role, and where that leaves a choice or the role is unknown, one suffix. Two
// lone images are always partners.
std::vector<std::optional<int>> PairMaps(const std::vector<MapName>& first,
                                         const std::vector<MapName>& other);

// The stems of a sample's outputs, given the name of each map and its output's extension. They are
// the maps' own, made safe as file names; only those that would collide, in any letter case, get a
// number.
std::vector<std::string> OutputStems(const std::vector<std::string>& names,
                                     const std::vector<std::string>& extensions);

// At most 200 bytes of `name`, with no control character. That leaves room for a suffix in any file
// system's 255.
std::string PrintableName(absl::string_view name);

}  // namespace texsynth
