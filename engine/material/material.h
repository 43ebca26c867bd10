// A set of aligned images that describe one surface. A lone image is a material of one map.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "engine/image/image.h"
#include "engine/material/role.h"

namespace texsynth {

struct Map {
  std::string name;
  Role role = Role::kBaseColor;
  Image image;
  // For a packed map: the role of each channel, where its name tells.
  std::array<std::optional<Role>, 4> channels;

  // Its last channel may be opacity: neither its name nor its file says otherwise.
  bool may_have_opacity() const {
    return image.has_alpha() &&
           (channels[3] ? channels[3] == Role::kOpacity : !image.tags.unspecified_alpha);
  }
};

// Never empty. The functions below need maps of one size.
using Material = std::vector<Map>;

// The map that shows what a material looks like: its base colour, or else its first.
const Map& MainMap(const Material& material);

// The opacity map's first channel, or the main map's alpha; empty if there is neither.
cv::Mat Opacity(const Material& material);

// The RGBA of the main map, with alpha from the opacity map if there is one.
cv::Mat4b Appearance(const Material& material);

// 255 where the material's alpha or opacity is less than full.
cv::Mat1b TransparentPixels(const Material& material);

}  // namespace texsynth
