// From --files to a storage.
#pragma once

#include <functional>
#include <stop_token>
#include <string>

#include "absl/status/statusor.h"
#include "server/store/file_store.h"

namespace texsynth::server {

// Opens dir:PATH and s3://BUCKET/PREFIX. `stop` cuts the waiting for S3 short, and
// `on_reload_failure` hears of a credentials file that has become unusable.
Locations::Open FileOpener(std::stop_token stop, std::function<void()> on_reload_failure);

// Returns the flag's value in the form that locations have, which is safe to log. Touches no
// storage. A fault is INVALID_ARGUMENT.
absl::StatusOr<std::string> ReadFilesFlag(const std::string& flag, const Locations::Open& open);

// Sets `files.location` to that of the store's own files in `place`, which is from ReadFilesFlag,
// and writes and deletes a file there.
absl::Status PrepareFiles(const std::string& place, Database& database, FileOptions& files);

}  // namespace texsynth::server
