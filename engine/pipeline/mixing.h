// Makes the maps of several samples agree on what their values mean, since one output mixes them.
#pragma once

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "engine/material/material.h"
#include "engine/runtime/context.h"

namespace texsynth {

// `samples` have their maps in one order, and share no pixels. Adds to `warnings` what is lost, or
// is left to disagree.
absl::Status MatchEncodings(bool convert_color, const Context& context,
                            std::vector<Material>& samples, std::vector<std::string>& warnings);

}  // namespace texsynth
