// Refusals that tell the client when to try again.
#pragma once

#include <optional>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "server/runtime/mutex.h"

namespace texsynth::server {

// RESOURCE_EXHAUSTED with a hint. Clients wait and repeat such a call, and give up on one without.
absl::Status TryLaterError(absl::string_view message, Duration delay);

// How long to wait before trying again, if `status` says.
std::optional<Duration> RetryDelay(const absl::Status& status);

}  // namespace texsynth::server
