// The textures that Request::channels asks for. It goes by names alone. Thread-safe.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "engine/pipeline/packing_plan.h"

namespace texsynth {

// The texture `material`_SUFFIX, gathered from `maps`. A channel is a number from 0 to 1, a role,
// or the ending of a map's name. The last two may be followed by .r, .g, .b or .a, and follow "1-".
absl::StatusOr<PackedTexture> PlanChannels(const ChannelPacking& packing,
                                           absl::string_view material,
                                           const std::vector<MapName>& maps);

}  // namespace texsynth
