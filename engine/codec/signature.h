// Tells a file's format from its first bytes.
#pragma once

#include "absl/status/statusor.h"
#include "engine/codec/format.h"

namespace texsynth {

// The error says what the file is instead, where that is known.
absl::StatusOr<Format> Identify(absl::string_view bytes);

}  // namespace texsynth
