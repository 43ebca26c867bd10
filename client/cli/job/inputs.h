// From the paths of a job to the images in its recipe. Thread-safe.
#pragma once

#include <cstdint>
#include <limits>
#include <string>

#include "absl/status/statusor.h"
#include "client/cli/job/samples.h"
#include "client/client.h"

namespace texsynth::cli {

struct Inputs {
  // The job's recipe, complete with its images.
  v1::Recipe recipe;
  client::Uploads uploads;
};

inline constexpr int64_t kAnySize = std::numeric_limits<int64_t>::max();

// The largest file that a job in this process may read, since it holds the file in memory. With
// --server it is kAnySize: a server has a limit of its own.
int64_t MaxInputBytes(const FlagValues& values);

// Reads every file for its digest. Refuses one of over `max_bytes` before reading it.
absl::StatusOr<Inputs> GatherInputs(const ResolvedJob& job, int64_t max_bytes = kAnySize);

// The bytes of a file, or of stdin.
absl::StatusOr<std::string> ReadInput(const Path& path, int64_t max_bytes = kAnySize);

}  // namespace texsynth::cli
