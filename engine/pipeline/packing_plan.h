// The textures that an engine expects of a material, and which map gives each of their channels.
// It goes by names alone, so a client can tell a job's files beforehand. Thread-safe.
#pragma once

#include <string>
#include <vector>

#include "engine/material/names.h"
#include "engine/pipeline/request.h"
#include "engine/render/packing.h"

namespace texsynth {

struct PackedTexture {
  // Its roles, and as `file` its name with the extension png.
  MapName name;
  // The first map that it is made from.
  int map = 0;
  // One for each channel. Empty if the texture is that map as it is.
  std::vector<ChannelSource> sources;
};

// The base colour, normals, packed data, emission and height, as far as `maps` have them. Any map
// that holds something else follows under its own name.
std::vector<PackedTexture> PlanPacking(Packing packing, const std::vector<MapName>& maps);

// The material's name, as the names of its textures have it.
std::string PackedName(Packing packing, const std::vector<MapName>& maps);

// The format of a texture when none is asked for. All the engines import it.
Format PackedFormat(Packing packing, Role role, bool has_floats);

}  // namespace texsynth
