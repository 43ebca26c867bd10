// What becomes of each map: its role, its partners in the other samples, its resolution, and its
// output's name and format.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "engine/codec/codec.h"
#include "engine/material/sample_names.h"
#include "engine/pipeline/request.h"

namespace texsynth {

struct MapPlan {
  // What its name says, in the first sample.
  MapName name;
  // For each sample, the index of the file that this map is chiefly made from, and its size.
  std::vector<int> index_in_sample;
  std::vector<cv::Size> sizes;
  // The OpenCV type that holds it in every sample.
  int type = 0;
  // Its resolution over that of the layout.
  cv::Vec2d scale = {1, 1};
  // These describe its output, unless it is packed or renamed. The stem is safe as a file name, and
  // no two outputs' names collide.
  std::string stem;
  Format format = Format::kPng;
  cv::Size size;
};

// For each sample and map, whether all its pixels are alike. Empty until they are decoded.
using FlatMaps = std::vector<std::vector<bool>>;

// One for each of MixPlan::maps. Their scales and outputs are left to PlanOutputs.
absl::StatusOr<std::vector<MapPlan>> PlanMaps(const Request& request, const Limits& limits);

// The size of each sample: that of its largest map, passing over flat ones of another shape.
std::vector<cv::Size> SampleSizes(const std::vector<MapPlan>& maps, const FlatMaps& flat);

// Whether two sizes have one aspect ratio, but for rounding.
bool SameShape(cv::Size a, cv::Size b);

// Settles the scale, size, format and name of each output, for a layout of `canvas` over `samples`.
absl::Status PlanOutputs(const Request& request, const std::vector<cv::Size>& samples,
                         cv::Size canvas, const Limits& limits, std::vector<MapPlan>& maps);

// How messages speak of `file`, whose part in the request is `part`, such as "target".
std::string Describe(absl::string_view part, const ImageFile& file);

// Such as "640x480".
std::string Describe(cv::Size size);

}  // namespace texsynth
