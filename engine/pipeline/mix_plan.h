// The maps that all samples of a job are brought to, and where each sample gets them from. It goes
// by names alone, so a client can tell a job's files beforehand. Thread-safe.
#pragma once

#include <string>
#include <vector>

#include "engine/material/names.h"
#include "engine/pipeline/request.h"
#include "engine/render/packing.h"

namespace texsynth {

// How one sample gives one of the common maps.
struct MixSource {
  // The map of the sample that it is chiefly made from, or kNoMap if it is flat.
  int map = ChannelSource::kNoMap;
  // Where each channel comes from. Empty if it is that map as it is.
  std::vector<ChannelSource> channels;
};

struct MixedSample {
  // Its files, followed by the maps that are derived from those. Indices refer to this list.
  std::vector<MapName> maps;
  int files = 0;
  // The file that maps are derived from: its height, or else its normals, or else its colour if
  // the request derives maps. It may have none of them.
  int surface = ChannelSource::kNoMap;
  // One for each common map.
  std::vector<MixSource> sources;
  // What is done to it, such as "its height is derived".
  std::vector<std::string> changes;

  bool derives() const { return std::ssize(maps) > files; }
};

struct MixPlan {
  // The first sample's maps, followed by one for each quantity that only later samples have.
  std::vector<MapName> maps;
  std::vector<MixedSample> samples;
};

// Every sample of `request` must have a map. Their bytes are not read.
MixPlan PlanMix(const Request& request);

}  // namespace texsynth
