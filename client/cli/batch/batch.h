// Runs many jobs, from a manifest or from `run --each`, and reports on them.
#pragma once

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "client/cli/batch/manifest.h"
#include "client/cli/batch/records.h"

namespace texsynth::cli {

// The flags that RunBatch reads, apart from --force, --no-cache and --dry-run.
std::vector<Flag> BatchFlags();

// Entries that cannot be put in order start no job. A job that fails stops only those that need it,
// and makes the result ABORTED. So does one that is too faulty; see IsTooFaulty. A server that is
// lost for good stops them all. `manifest` is the file that no job may replace, or empty.
absl::Status RunBatch(const Invocation& invocation, const std::vector<Entry>& entries,
                      const Records& records, const Path& manifest);

}  // namespace texsynth::cli
