// Gathers channels of several maps in one texture.
#pragma once

#include <optional>
#include <vector>

#include "absl/status/status.h"
#include "engine/material/channels.h"
#include "engine/material/names.h"
#include "engine/runtime/context.h"

namespace texsynth {

// Where one channel of a packed texture comes from.
struct ChannelSource {
  static constexpr int kNoMap = -1;
  static constexpr int kAlpha = 3;

  // An index into the material.
  int map = kNoMap;
  // Red, green, blue or alpha. Grey serves as each of the first three.
  int channel = 0;
  // The channel gets 1 minus the value.
  bool inverted = false;
  // The value, from 0 to 1, where there is no map, or the map has no alpha.
  double fill = 0;

  void Invert() {
    inverted = !inverted;
    fill = 1 - fill;
  }
};

// Where a material holds `role`; for colour and normals, their channel `c`. Beyond FindChannel,
// this flips the green of the other convention, and takes opacity from the base colour's alpha.
std::optional<ChannelSource> FindSource(const std::vector<MapName>& maps, Role role, int c);

// `first`, and then each other map that `sources` use, once.
std::vector<int> MapsOf(int first, const std::vector<ChannelSource>& sources);

// Sets the third channel so that the normals have unit length.
void RebuildZ(NormalEncoding encoding, cv::Mat& pixels);

// Takes the maps one at a time, so that they need not all be in memory. Not thread-safe.
class Packer {
 public:
  // `texture` has the roles of the result, and no pixels yet. `depth` is an OpenCV depth.
  Packer(Map texture, std::vector<ChannelSource> sources, int depth);

  // Copies the channels that come from the map `given`, which has that `index`. All maps have one
  // size.
  absl::Status Add(int index, const Map& given, const Context& context);

  // Call it once all maps were added. Normals then run from 0 to 1 and have all three components.
  Map Finish() &&;

 private:
  Map texture_;
  std::vector<ChannelSource> sources_;
  int depth_;
  bool lacks_z_ = false;
};

}  // namespace texsynth
