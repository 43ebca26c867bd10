// The command `texsynth batch`.
#pragma once

#include <vector>

#include "absl/status/status.h"
#include "client/cli/invocation.h"

namespace texsynth::cli {

std::vector<Flag> BatchFlags();

// A manifest with a mistake starts no job. An entry that fails stops no other, and makes the result
// ABORTED; a server that is lost for good stops them all.
absl::Status RunBatch(const Invocation& invocation);

}  // namespace texsynth::cli
