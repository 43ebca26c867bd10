// From a request to a stored job.
#pragma once

#include "absl/status/statusor.h"
#include "server/service/replica.h"

namespace texsynth::v1 {
class JobSettings;
class Recipe;
}  // namespace texsynth::v1

namespace texsynth::server {

// Refuses all that can be refused without running the job, stores its inline images, and queues it
// or answers it from the cache. Blocks. Thread-safe.
absl::StatusOr<JobRecord> Submit(Replica& replica, const Tenant& tenant, v1::Recipe recipe,
                                 const v1::JobSettings& settings);

// Whether a job could have this label.
absl::Status CheckLabel(absl::string_view name, absl::string_view value);

inline constexpr int kMaxLabels = 32;

}  // namespace texsynth::server
