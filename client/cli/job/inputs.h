// From the paths of a job to the images in its recipe. Thread-safe.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "client/cli/job/samples.h"
#include "client/client.h"

namespace texsynth::cli {

struct Inputs {
  // The job's, complete with its images.
  v1::Recipe recipe;
  client::Uploads uploads;
};

// Reads every file for its digest.
absl::StatusOr<Inputs> GatherInputs(const ResolvedJob& job);

// The bytes of a file, or of stdin.
absl::StatusOr<std::string> ReadInput(const Path& path);

}  // namespace texsynth::cli
