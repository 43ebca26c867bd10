// What becomes of each map: its role, its partners in the other samples, its output's name and
// format.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "engine/codec/codec.h"
#include "engine/pipeline/request.h"

namespace texsynth {

struct MapPlan {
  // Safe as a file name, and unique among the maps in any letter case.
  std::string stem;
  Role role = Role::kBaseColor;
  // This map's index in each sample.
  std::vector<int> index_in_sample;
  // The OpenCV type that holds it in every sample.
  int type = 0;
  Format format = Format::kPng;
};

struct SampleHeaders {
  // In the order of the first sample's maps.
  std::vector<MapPlan> maps;
  std::vector<cv::Size> sizes;
};

absl::StatusOr<SampleHeaders> PlanMaps(const Request& request, const Limits& limits);

// How messages speak of `file`, whose part in the request is `part`, such as "target".
std::string Describe(absl::string_view part, const ImageFile& file);

// Such as "640x480".
std::string Describe(cv::Size size);

}  // namespace texsynth
