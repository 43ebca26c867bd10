// The chores that any replica may do: recovering the jobs of lost workers, expiry, and deleting the
// bytes of files that have gone.
#pragma once

#include "server/jobs/chore.h"
#include "server/jobs/monitor.h"
#include "server/store/file_store.h"
#include "server/store/job_queue.h"
#include "server/store/job_store.h"

namespace texsynth::server {

// Each chore has its own thread, so that a slow storage delays no recovery. Thread-safe. What it is
// given must outlive it.
class Housekeeper {
 public:
  struct Options {
    // A job fails once it has lost this many workers.
    int max_losses = 4;
    // How long a job is kept after its end.
    Duration job_retention = std::chrono::hours(7 * 24);
    // Leases are checked this often when one is about to run out, and otherwise less often.
    Duration reap_interval = std::chrono::seconds(1);
    Duration longest_reap_interval = std::chrono::seconds(5);
    Duration expiry_interval = std::chrono::minutes(1);
    // Before the first round of each chore. A new store needs none at once.
    Duration delay = {};
  };

  Housekeeper(JobStore& jobs, JobQueue& queue, FileStore& files, Monitor& monitor,
              const Options& options);

 private:
  Duration Reap();
  // Returns how soon anything may be overdue.
  absl::StatusOr<Duration> ReapInTurn();
  Duration Expire(const std::stop_token& stop);
  Duration DeleteBytes(const std::stop_token& stop);

  JobStore& jobs_;
  JobQueue& queue_;
  FileStore& files_;
  Monitor& monitor_;
  const Options options_;
  // Only for Reap.
  bool store_reachable_ = true;
  Duration until_overdue_ = options_.longest_reap_interval;
  // Only for DeleteBytes.
  Clock::time_point next_sweep_;
  Chore reaper_;
  Chore deleter_;
  const Database::Subscription subscription_;
  Chore expirer_;
};

}  // namespace texsynth::server
