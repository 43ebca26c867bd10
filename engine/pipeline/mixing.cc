#include "engine/pipeline/mixing.h"

#include <algorithm>

#include "engine/codec/codec.h"
#include "engine/material/channels.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// One map of every sample.
using Partners = std::vector<Map*>;

// Whether some of the maps have a property, and others do not.
template <typename Property>
bool Differ(const Partners& maps, const Property& property) {
  const auto count = std::ranges::count_if(maps, [&](const Map* map) { return property(*map); });
  return count > 0 && count < std::ssize(maps);
}

bool HasExtraChannel(const Map& map) {
  return map.image.tags.unspecified_alpha && !map.channels[3];
}

bool HasFloats(const Map& map) { return map.image.pixels.depth() == CV_32F; }

bool HasSignedNormals(const Map& map) {
  const std::optional<NormalEncoding> normals = LayoutOf(map).normals;
  return normals && normals->zero == 0;
}

void MakeUnsigned(Map& normals) {
  const ChannelLayout layout = LayoutOf(normals);
  cv::Mat& pixels = normals.image.pixels;
  for (int y = 0; y < pixels.rows; ++y) {
    for (int x = 0; x < pixels.cols; ++x) {
      auto* pixel = pixels.ptr<float>(y, x);
      for (int c = 0; c < 3; ++c) {
        if (layout.meanings[c] == Channel::kNormal) pixel[c] = (pixel[c] + 1) / 2;
      }
    }
  }
}

}  // namespace

absl::Status MatchEncodings(bool convert_color, const Context& context,
                            std::vector<Material>& samples, std::vector<std::string>& warnings) {
  for (size_t m = 0; m < samples[0].size(); ++m) {
    Partners maps;
    for (Material& sample : samples) maps.push_back(&sample[m]);
    const auto warn = [&](const char* text) { warnings.push_back(maps[0]->name + ": " + text); };

    if (Differ(maps, HasExtraChannel)) {
      for (Map* map : maps) DropExtraChannel(map->image);
      warn("only some samples have an extra channel that is not alpha, so it is dropped");
    }
    if (Differ(maps, HasSignedNormals)) {
      for (Map* map : maps) {
        if (HasSignedNormals(*map)) MakeUnsigned(*map);
      }
    }
    if (!Differ(maps, HasFloats) || LayoutOf(*maps[0]).meanings[0] != Channel::kColor) continue;
    if (!convert_color) {
      warn("the samples have both sRGB and linear colour; add --convert-color to match them");
      continue;
    }
    for (Map* map : maps) {
      TEXSYNTH_ASSIGN_OR_RETURN(map->image, ToLinear(map->image, context));
    }
  }
  return absl::OkStatus();
}

}  // namespace texsynth
