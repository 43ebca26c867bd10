// Refuses a request whose settings are out of range, or do not go together.
#pragma once

#include "absl/status/status.h"
#include "engine/pipeline/request.h"

namespace texsynth {

// Reads no file of the request.
absl::Status CheckSettings(const Request& request, const Limits& limits);

// The same for what a saved mapping has settled. The request must have one.
absl::Status CheckSettingsOfMapping(const Request& request);

}  // namespace texsynth
