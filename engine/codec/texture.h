// Writing GPU textures: what DDS and KTX2 share.
#pragma once

#include <string>
#include <vector>

#include "engine/codec/conversion.h"
#include "engine/codec/texel_format.h"

namespace texsynth {

struct Texture {
  TexelFormat format;
  // It holds colour, and the GPU is to decode that from sRGB.
  bool is_color = false;
  bool is_srgb = false;
  // The image is not opaque. That can differ from whether its format has an alpha channel.
  bool has_alpha = false;
  // The largest first. Channels that the format lacks are dropped, and others filled in.
  std::vector<cv::Mat> levels;

  size_t LevelBytes(int level) const;
};

// Chooses the format for an image that FitToFormat has prepared, and warns of what it loses. Leaves
// the levels to the caller. An image that needs one channel is reduced to that.
Texture ChooseTexels(Image& image, bool is_srgb, const Conversion& conversion,
                     std::vector<std::string>& warnings);

// Appends one level's pixels or blocks to `file`.
absl::Status AppendLevel(const Texture& texture, int level, const Context& context,
                         std::string& file);

// An empty string with room for a header and all levels.
std::string RoomForFile(const Texture& texture);

absl::StatusOr<std::string> WriteDds(const Texture& texture, const Context& context);
absl::StatusOr<std::string> WriteKtx2(const Texture& texture, const Context& context);

}  // namespace texsynth
