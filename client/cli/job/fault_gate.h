// Fails a command whose job made a poor result, for --max-faults.
#pragma once

#include <optional>

#include "absl/status/statusor.h"
#include "client/cli/args/command_line.h"
#include "texsynth/v1/job.pb.h"

namespace texsynth::cli {

// The value of --max-faults, for a command that judges jobs whose recipes it does not write.
absl::StatusOr<std::optional<double>> ParseMaxFaults(const FlagValues& values);

// An error if the job's fault share is above `limit`, or without one above its recipe's.
absl::Status CheckFaults(const v1::Job& job, std::optional<double> limit = std::nullopt);

// Such errors have an exit code of their own.
absl::Status TooFaultyError(absl::string_view message);
bool IsTooFaulty(const absl::Status& status);

}  // namespace texsynth::cli
