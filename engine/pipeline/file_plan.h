// The image files of one variant: one for each map, or those that an engine expects.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "engine/pipeline/map_plan.h"
#include "engine/pipeline/packing_plan.h"

namespace texsynth {

struct FilePlan : PackedTexture {
  // As in MapPlan. A packed texture has the greatest depth and resolution among its maps.
  int type = 0;
  cv::Vec2d scale;
  cv::Size size;
  std::string stem;
  Format format = Format::kPng;

  // The maps that it is made from, each once.
  std::vector<int> Maps() const;
};

// For `maps` that PlanOutputs has settled. Refuses settings that no file's format can follow.
absl::StatusOr<std::vector<FilePlan>> PlanFiles(const Request& request,
                                                const std::vector<MapPlan>& maps);

// The indices of the files of each resolution, in the order in which they are rendered.
std::vector<std::vector<int>> GroupByScale(const std::vector<FilePlan>& files);

// What the names of the maps say.
std::vector<MapName> NamesOf(const std::vector<MapPlan>& maps);

}  // namespace texsynth
