// The image files of one variant: one for each map or those that an engine expects, and then those
// whose channels the request lists.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "engine/pipeline/map_plan.h"
#include "engine/pipeline/packing_plan.h"

namespace texsynth {

struct FilePlan : PackedTexture {
  // These are as in MapPlan. A packed texture has the greatest depth and resolution among its maps.
  int type = 0;
  cv::Vec2d scale;
  cv::Size size;
  std::string stem;
  Format format = Format::kPng;
  // These are as in Conversion.
  std::optional<Compression> compression;
  bool converts_color = false;
  bool avoids_bc7 = false;
  std::optional<int> in_place_of_16_bits;

  // The maps that it is made from, each once.
  std::vector<int> Maps() const { return MapsOf(map, sources); }

  // How to encode it, if `pixels` show what it holds.
  Conversion ConversionOf(Map pixels) const;
};

// The name that the request gives the material, or "" to go by its maps. A conversion names a
// material of color.jpg and the like after the folder in its first map's name.
std::string GivenName(const Request& request, const std::vector<MapName>& maps);

// What the files hold and are called. It goes by names alone, so a client can tell them beforehand.
absl::StatusOr<std::vector<PackedTexture>> PlanTextures(const Request& request,
                                                        const std::vector<MapName>& maps);

// The format of such a texture if none is asked for, or unset for that of its map.
std::optional<Format> UsualFormat(const Request& request, const PackedTexture& texture,
                                  bool has_floats);

// For `maps` that PlanOutputs has settled. Refuses settings that no file's format can follow.
absl::StatusOr<std::vector<FilePlan>> PlanFiles(const Request& request,
                                                const std::vector<MapPlan>& maps);

// What the user should know about the files' names, and about loading them in the engine.
std::vector<std::string> FileWarnings(const Request& request, const std::vector<MapName>& maps,
                                      const std::vector<FilePlan>& files);

// The indices of the files of each resolution, in the order in which they are rendered.
std::vector<std::vector<int>> GroupByScale(const std::vector<FilePlan>& files);

// What the names of the maps say.
std::vector<MapName> NamesOf(const std::vector<MapPlan>& maps);

}  // namespace texsynth
