// The decoded images of a request.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "engine/material/material.h"
#include "engine/pipeline/mix_plan.h"
#include "engine/pipeline/plan.h"
#include "engine/render/atlas_map.h"

namespace texsynth {

// The vectors of images have one entry per sample.
struct Inputs {
  // Each has the plan's maps in their order, at their own resolutions.
  std::vector<Material> samples;
  std::vector<cv::Mat1b> usable;
  // Empty without guides.
  std::vector<cv::Mat> guides;
  Features target;
  // For each further target: it, and each sample's guide for it.
  std::vector<Features> more_targets;
  std::vector<std::vector<cv::Mat>> more_guides;
  // One for each of Request::direction; empty if that is no flow map.
  std::vector<cv::Mat2f> flows;
  // The picture whose colours the base colour takes.
  std::optional<Image> reference;
  // Where the first sample is to be filled; empty without a fill.
  cv::Mat1b hole;
  // If the request says where the first sample's cells are: 255 on them, at any resolution.
  cv::Mat1b stones;
  // What was found in the samples, and what was done about it.
  std::vector<std::string> warnings;
  // The samples were enlarged pixel art, and now have one pixel per texel; see TexelJob.
  bool is_pixel_art = false;
  // Unset for a sample that keeps its size. Filled by ScaleInputs.
  std::vector<std::optional<Scaling>> scalings;
  // Each sample with the corrections that a photograph needs, and a report of those. Filled by
  // CorrectPhotos.
  std::vector<Original> originals;
  std::vector<SampleReport> reports;
  // If a mix derives maps: its plan, and each sample's own files. DeriveForMix takes them.
  std::optional<std::pair<MixPlan, std::vector<Material>>> unmixed;
  // The maps of Plan::added. Filled by MakeAddedMaps.
  std::vector<Material> added;
  // If shading is removed: the index of the base colour, and its pixels without. Only outputs show
  // them, since shading helps to find cells and to match patches. Filled by MakeAddedMaps.
  struct {
    int map = -1;
    std::vector<cv::Mat> pixels;
  } delit;

  // The maps of one sample as its outputs show them, in the order of Plan::AllMaps.
  Material AllMaps(size_t sample) const {
    Material all = samples[sample];
    if (delit.map >= 0) all[delit.map].image.pixels = delit.pixels[sample];
    if (!added.empty()) all.insert(all.end(), added[sample].begin(), added[sample].end());
    return all;
  }
};

// Plans again if the pixels show `plan` to be wrong about a role, or about a sample's size.
absl::StatusOr<Inputs> DecodeInputs(const Request& request, const Limits& limits, Plan& plan,
                                    const Context& context);

// Map `index` of every sample, as `atlas` shows it. See AtlasMap::Create for `wanted`.
absl::StatusOr<AtlasMap> ViewMap(const Inputs& inputs, int index, const Atlas& atlas,
                                 const Context& context, const cv::Mat1b& wanted = {});

}  // namespace texsynth
