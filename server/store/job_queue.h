// Jobs as workers see them: claimed, held on a lease, and ended.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/store/database.h"
#include "server/store/records.h"

namespace texsynth::server {

// One attempt at a job.
struct Claim {
  int64_t seq = 0;
  std::string id;
  // From 1.
  int64_t attempt = 0;
  Tenant tenant;
  std::string method;
  // Bytes that the job is estimated to need, and bytes of the worker's budget to set aside.
  int64_t memory = 0;
  int64_t reservation = 0;
  // 0: none.
  Duration time_limit{};
  // On the database's clock. It tells this claim from an earlier one with the same number, which a
  // crash of the database undid.
  Duration started{};
  // Since submission.
  Duration waited{};
  std::string summary;
  std::string recipe;
  std::vector<StoredFile> inputs;
  // Whether any other job was queued.
  bool left_others = false;
};

struct Success {
  std::string outcome;
  std::string cache_key;
  // From FileStore::WriteOutput, with their digests filled in.
  std::vector<StoredFile> outputs;
};

// A job whose lease ran out.
struct Loss {
  std::string id;
  // Otherwise it is queued again.
  bool failed = false;
};

struct QueueDepth {
  int64_t queued = 0;
  int64_t running = 0;
  // Those of the queued jobs that no live worker fits.
  int64_t unfit = 0;
};

// A view of a migrated database, which must outlive it. Thread-safe.
//
// The calls that take a Claim change nothing and return false if the job has since been
// cancelled, deleted or taken from that attempt.
class JobQueue {
 public:
  explicit JobQueue(Database& database) : database_(database) {}

  // Starts the next job: of the tenant with the fewest running jobs, or among equals the one that
  // was served longest ago, the job of the highest priority, or among equals the oldest. Passes
  // over jobs that need more than the worker's whole `budget` of bytes. If the next needs more than
  // is `free` of that, starts nothing, so that small jobs cannot starve a large one.
  absl::StatusOr<std::optional<Claim>> ClaimNext(Duration lease, int64_t budget, int64_t free);

  // Extends the lease. Also records `progress` if given, and with it `preview` if not empty.
  absl::StatusOr<bool> Renew(const Claim& claim, Duration lease,
                             const std::optional<Progress>& progress = std::nullopt,
                             absl::string_view preview = {});

  // RESOURCE_EXHAUSTED if the outputs would pass the tenant's storage quota, and FileLostError if
  // they must be written again.
  absl::StatusOr<bool> Succeed(const Claim& claim, const Success& success);
  absl::StatusOr<bool> Fail(const Claim& claim, const absl::Status& error);

  // Queues the job again, in its old place and without holding the attempt against it.
  absl::StatusOr<bool> HandBack(const Claim& claim);

  // How soon Reap may have something to do, by the present leases; 0 if it has now. Much cheaper
  // than Reap.
  absl::StatusOr<Duration> TimeUntilOverdue();

  // Queues the jobs whose leases have run out again, or fails them on loss number `max_losses`.
  // Also calls the roll of the workers.
  absl::StatusOr<std::vector<Loss>> Reap(int64_t max_losses);

  // Those of the jobs that are running.
  absl::StatusOr<std::vector<std::string>> RunningAmong(const std::vector<std::string>& ids);

  // Of all tenants.
  absl::StatusOr<QueueDepth> Depth();

  Database& database() { return database_; }

 private:
  Database& database_;
};

}  // namespace texsynth::server
