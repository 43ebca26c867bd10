// Acts on what a sample's values say about its maps; see engine/material/findings.h.
#pragma once

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "engine/material/material.h"
#include "engine/material/names.h"
#include "engine/pipeline/request.h"
#include "engine/runtime/context.h"

namespace texsynth {

// Corrects the role of a normal map whose name leaves green open, in both `names` and `maps`.
//
// If the job `reads_values`, and does not only copy them, this also brings normals and height to
// their usual form. For an engine it converts colour to sRGB. Each change adds to `warnings`.
absl::Status Interpret(const Request& request, bool reads_values, const Context& context,
                       std::vector<MapName>& names, Material& maps,
                       std::vector<std::string>& warnings);

}  // namespace texsynth
