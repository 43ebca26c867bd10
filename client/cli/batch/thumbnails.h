// The report's pictures, small enough for a page of hundreds. Thread-safe.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "client/files.h"

namespace texsynth::cli {

// An image file, scaled to a small tile and repeated `repeats` times each way, as a data: URL.
absl::StatusOr<std::string> ThumbnailUrl(const client::Path& path, int repeats);

}  // namespace texsynth::cli
