// Gathers channels of several maps in one texture.
#pragma once

#include <vector>

#include "absl/status/status.h"
#include "engine/material/material.h"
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
  // Takes 1 minus the value.
  bool inverted = false;
  // From 0 to 1: the value where there is no map, or the map has no alpha.
  double fill = 0;
};

// Takes the maps one at a time, so that they need not all be in memory. Not thread-safe.
class Packer {
 public:
  // `texture` has the roles of the result, and no pixels yet. `depth` is an OpenCV depth.
  Packer(Map texture, std::vector<ChannelSource> sources, int depth);

  // Copies the channels that come from `map`, which has that `index`. All maps have one size.
  absl::Status Add(int index, const Map& map, const Context& context);

  // Once all maps were added. Normals run from 0 to 1 and have all three components.
  Map Finish() &&;

 private:
  Map texture_;
  std::vector<ChannelSource> sources_;
  int depth_;
  bool lacks_z_ = false;
};

}  // namespace texsynth
