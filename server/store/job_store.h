// Jobs as their owners see them: submitted, looked up, cancelled and deleted.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/runtime/retry_hint.h"
#include "server/store/database.h"
#include "server/store/records.h"

namespace texsynth::server {

struct NewJob {
  // Empty for none.
  std::string request_id;
  // Tells a retry from another use of the same request_id.
  std::string recipe_digest;
  // A success with this key answers the job at once. Empty: compute it regardless.
  std::string cache_key;
  int64_t priority = 0;
  std::map<std::string, std::string> labels;
  std::string method;
  // Bytes to reserve while it runs.
  int64_t memory = 0;
  // 0: none.
  Duration time_limit{};
  std::vector<StoredFile> inputs;
  // For JobRecord, and for the worker.
  std::string summary;
  std::string recipe;
};

struct Admission {
  JobRecord job;
  // The job is that of an earlier call with the same request_id.
  bool repeated = false;
};

struct JobFilter {
  std::optional<JobState> state;
  std::map<std::string, std::string> labels;
  // Only jobs with a lower JobRecord::seq.
  int64_t before = INT64_MAX;
  int64_t max_jobs = 100;
  // A page ends before the job that would take it past this, unless that is its first.
  int64_t max_bytes = INT64_MAX;
};

struct JobPage {
  // Newest first.
  std::vector<JobRecord> jobs;
  bool more = false;
};

// A view of a migrated database, which must outlive it. Thread-safe. Another tenant's job is
// NOT_FOUND, like one that never was.
class JobStore {
 public:
  explicit JobStore(Database& database) : database_(database) {}

  // Returns once the job is on disk. A full queue is RESOURCE_EXHAUSTED with a RetryDelay.
  absl::StatusOr<Admission> Submit(const Tenant& tenant, const NewJob& job);

  absl::StatusOr<JobRecord> Get(const Tenant& tenant, const std::string& id);
  absl::StatusOr<JobPage> List(const Tenant& tenant, const JobFilter& filter);

  absl::StatusOr<JobRecord> GetWithOutputs(const Tenant& tenant, const std::string& id);

  // Leaves a job that has ended as it is.
  absl::StatusOr<JobRecord> Cancel(const Tenant& tenant, const std::string& id);

  // Frees the files that only this job was keeping.
  absl::Status Delete(const Tenant& tenant, const std::string& id);

  // Deletes one job that ended at least `retention` ago, if there is any. Returns how many.
  absl::StatusOr<int64_t> Expire(Duration retention);

  // For watching many jobs at once, of any tenants. Both leave out jobs that do not exist.
  absl::StatusOr<std::map<std::string, int64_t>> Versions(const std::vector<std::string>& ids);
  absl::StatusOr<std::vector<JobRecord>> GetAll(const std::vector<std::string>& ids);

  // Empty if there is none.
  absl::StatusOr<std::string> Preview(const JobRecord& job);

  Database& database() { return database_; }

 private:
  // A tenant's queued and running jobs, when its newest job was `newest`.
  struct Census {
    int64_t unended = 0;
    int64_t newest = 0;
  };

  // `newest` is the seq of the tenant's newest job, or 0.
  absl::Status CheckRoomInQueue(Transaction& sql, const Tenant& tenant, int64_t newest);

  Database& database_;
  Mutex mutex_;
  std::map<std::string, Census> censuses_ ABSL_GUARDED_BY(mutex_);
};

// Whether `text` has the form of a job's id.
bool IsJobId(absl::string_view text);

absl::Status JobNotFoundError(absl::string_view id);

// ToRecord reads these columns of `jobs`.
std::string JobColumns();
JobRecord ToRecord(const Row& row);

}  // namespace texsynth::server
