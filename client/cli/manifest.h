// The JSON file that `texsynth batch` works through.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/order.h"

namespace texsynth::cli {

struct Entry {
  // Its output as the manifest spells it, for messages.
  std::string name;
  Order order;
};

// Reads UTF-8, UTF-16 or UTF-32, and opens no other file. The error lists the mistakes, each with
// its entry (counted from 1) and its key.
absl::StatusOr<std::vector<Entry>> ReadManifest(const Path& path);

}  // namespace texsynth::cli
