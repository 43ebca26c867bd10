// A glTF 2.0 file that holds one material, on a rectangle that faces +Z.
#pragma once

#include <map>
#include <string>

#include "engine/image/geometry.h"
#include "engine/material/role.h"
#include "engine/render/mipmaps.h"

namespace texsynth {

inline constexpr char kGltfKind[] = "gltf";

struct GltfMaterial {
  // Needs no escaping in JSON.
  std::string name;
  // The files that lie beside it: those of kBaseColor, kNormalGl, kOrm and kEmissive are used.
  std::map<Role, std::string> files;
  Transparency transparency = Transparency::kOpaque;
  // Gives the rectangle's shape, and the axes on which the textures repeat.
  Canvas canvas;
};

std::string WriteGltf(const GltfMaterial& material);

}  // namespace texsynth
