#include "engine/pipeline/settings.h"

#include <algorithm>
#include <utility>

#include "engine/pipeline/art_direction.h"
#include "engine/pipeline/plan.h"
#include "engine/runtime/status.h"

namespace texsynth {
namespace {

// The name of a setting that only synthesis can follow, or null if the request has none.
const char* SynthesisSetting(const Request& request) {
  const auto has_companion = [](const SampleFiles& sample) {
    return sample.mask || sample.has_guide();
  };
  const std::pair<bool, const char*> settings[] = {
      {request.seed != 0, "seed"},
      {request.method != "auto" || !request.options.empty(), "method"},
      {request.target.has_value(), "target"},
      {request.transfer.has_value(), "transfer"},
      {request.tileset.has_value(), "tileset"},
      {Fills(request), "fill"},
      {request.make_tileable, "make-tileable"},
      {request.extend, "extend"},
      {request.variants != 1, "variants"},
      {!request.weights.empty(), "weights"},
      {request.mirror.has_value(), "mirror"},
      {request.rotate != 0, "rotate"},
      {request.cells.has_value(), "cells"},
      {request.effort.has_value(), "effort"},
      {request.fault_map, "fault-map"},
      {request.max_faults.has_value(), "max-faults"},
      {std::ranges::any_of(request.samples, has_companion), "a sample mask or guide"}};
  for (const auto& [given, name] : settings) {
    if (given) return name;
  }
  return ArtDirectionSetting(request);
}

absl::Status CheckConversion(const Request& request) {
  if (const char* setting = request.mapping ? "mapping" : SynthesisSetting(request))
    return Invalid("convert synthesizes nothing; leave out ", setting);
  if (request.samples.size() > 1) {
    return Invalid("convert takes one sample, but ", request.samples.size(),
                   " are given; convert each by itself");
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status CheckSettings(const Request& request, const Limits& limits) {
  if (request.convert) TEXSYNTH_RETURN_IF_ERROR(CheckConversion(request));
  if (request.variants < 1 || request.variants > limits.max_variants) {
    return Invalid("variants is ", request.variants, "; use 1 to ", limits.max_variants);
  }
  for (const auto& [role, weight] : request.weights) {
    if (!(weight >= 0 && weight <= 100)) {
      return Invalid("weights: that of ", RoleName(role), " is ", weight, "; use 0 to 100");
    }
  }
  if (request.fill_mask && request.fill_transparent) {
    return Invalid("fill: both a mask and transparency are given; choose one");
  }
  if (request.make_tileable && request.tiling == Tiling::kNone) {
    return Invalid("make-tileable contradicts turning tiling off; drop one of them");
  }
  if (request.extend && (request.make_tileable || request.target)) {
    return Invalid("extend does not go with ", request.target ? "a target" : "make-tileable",
                   "; drop one of them");
  }
  if (request.fill_grow != 0 && !Fills(request)) {
    return Invalid(
        "fill-grow widens the holes of a fill, but there is none; add a fill or drop it");
  }
  if (request.fill_grow < 0 || request.fill_grow > limits.max_sample_side) {
    return Invalid("fill-grow is ", request.fill_grow, "; use 0 to ", limits.max_sample_side);
  }
  if (request.max_faults && !(*request.max_faults >= 0 && *request.max_faults <= 1))
    return Invalid("max-faults is ", *request.max_faults,
                   "; use a share from 0 to 1, such as 0.02");
  if (request.rotate != 0 && request.rotate != 90 && request.rotate != 180) {
    return Invalid("rotate is ", request.rotate, "; use 90 or 180, or leave it out");
  }
  if (request.transfer) {
    if (!(*request.transfer >= 0 && *request.transfer <= 1))
      return Invalid("transfer is ", *request.transfer, "; use 0 to 1");
    if (!request.target && !request.mapping)
      return Invalid("transfer: it needs a target, whose light and dark are to show; give one");
    if (!request.samples.empty() && request.samples[0].has_guide())
      return Invalid("transfer: with a guide the target holds labels, not light; drop one of them");
  }
  if (request.width.has_value() != request.height.has_value()) {
    return Invalid("size: give both a width and a height, or neither");
  }
  return absl::OkStatus();
}

absl::Status CheckSettingsOfMapping(const Request& request) {
  const char* const setting = SynthesisSetting(request);
  const std::pair<bool, const char*> settled[] = {
      {request.width.has_value(), "size"},   {request.tiling.has_value(), "tiling"},
      {!request.scale.empty(), "scale"},     {request.photo, "photo"},
      {!request.corners.empty(), "corners"}, {request.save_cells, "save-cells"},
      {setting != nullptr, setting}};
  for (const auto& [given, name] : settled) {
    if (given)
      return Invalid(Describe("mapping", *request.mapping), " has settled the layout; leave out ",
                     name);
  }
  return absl::OkStatus();
}

}  // namespace texsynth
