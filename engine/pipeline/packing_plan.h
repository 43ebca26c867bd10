// The textures that an engine expects of a material, and which map gives each of their channels.
// It goes by names alone, so a client can tell a job's files beforehand. Thread-safe.
#pragma once

#include <string>
#include <vector>

#include "engine/material/names.h"
#include "engine/pipeline/request.h"
#include "engine/render/packing.h"

namespace texsynth {

// The longest name of a material, which leaves room for an ending in any file system.
inline constexpr size_t kMostNameBytes = 160;
// The name of a material whose maps are named only albedo.png and so on.
inline constexpr char kUnnamedMaterial[] = "material";

struct PackedTexture {
  // What it holds.
  MapName name;
  // The first map that it is made from.
  int map = 0;
  // One for each channel. Empty if the texture is that map as it is.
  std::vector<ChannelSource> sources;
  // Its stem is that of this name.
  std::string output_name;
  // The user chose its channels.
  bool is_custom = false;
};

// The texture that is one of `maps` as it is. A `name` replaces the material's own.
PackedTexture Unpacked(const std::vector<MapName>& maps, int map, const std::string& name);

// The base colour, normals, packed data, emission and height, as far as `maps` have them. Any map
// that holds something else follows under its own name. A `name` replaces the material's own.
std::vector<PackedTexture> PlanPacking(Packing packing, const std::vector<MapName>& maps,
                                       const std::string& name = "");

// The material's name, as the names of its textures have it.
std::string PackedName(Packing packing, const std::vector<MapName>& maps,
                       const std::string& name = "");

}  // namespace texsynth
