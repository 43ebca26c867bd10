// The JSON file that `texsynth batch` works through.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/job/job_spec.h"

namespace texsynth::cli {

struct Entry {
  // Its output as the manifest spells it, for messages.
  std::string name;
  JobSpec spec;
};

// Reads UTF-8, UTF-16 or UTF-32, from a file or stdin, and opens no other file. The error lists the
// mistakes, each with its entry (counted from 1) and its key.
absl::StatusOr<std::vector<Entry>> ReadManifest(const Path& path);

}  // namespace texsynth::cli
