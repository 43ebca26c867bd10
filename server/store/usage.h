// What tenants have in the store, and how they make room. All of this is thread-safe.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/store/database.h"
#include "server/store/records.h"

namespace texsynth::server {

struct Usage {
  // Of images, outputs and drafts.
  int64_t stored_bytes = 0;
  int64_t queued_jobs = 0;
  int64_t running_jobs = 0;
};

struct TenantUsage : Usage {
  int64_t images = 0;
  int64_t image_bytes = 0;
};

struct StoredImage {
  std::string digest;
  int64_t size = 0;
  // A queued or running job names it.
  bool in_use = false;
  // Since 1970, on the database's clock.
  Duration keep_until{};
};

// Of each tenant that has ever had a file or a job, by name. Its cost does not grow with the files.
absl::StatusOr<std::map<std::string, Usage>> UsageOfAll(Database& database);

absl::StatusOr<TenantUsage> UsageOf(Database& database, const Tenant& tenant);

// The first `count` of the tenant's images whose digests come after `after`.
absl::StatusOr<std::vector<StoredImage>> ListImages(Database& database, const Tenant& tenant,
                                                    const std::string& after, int64_t count);

// Takes the image from the jobs that have ended. FAILED_PRECONDITION while another job names it.
absl::Status DeleteImage(Database& database, const Tenant& tenant, const std::string& digest);

// Fails unless the tenant's files leave room for `bytes` more.
absl::Status CheckStorageQuota(Transaction& sql, const Tenant& tenant, int64_t bytes);

}  // namespace texsynth::server
