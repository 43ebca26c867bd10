// A set of aligned images that describe one surface. A lone image is a material of one map.
#pragma once

#include <string>
#include <vector>

#include "engine/image/image.h"
#include "engine/image/role.h"

namespace texsynth {

struct Map {
  std::string name;
  Role role = Role::kBaseColor;
  Image image;
};

// Never empty, and all maps have one size.
using Material = std::vector<Map>;

}  // namespace texsynth
