// The chores that any replica may do: recovering the jobs of lost workers, and expiry.
#pragma once

#include <atomic>
#include <thread>

#include "server/jobs/monitor.h"
#include "server/store/file_store.h"
#include "server/store/job_queue.h"
#include "server/store/job_store.h"

namespace texsynth::server {

// Thread-safe. What it is given must outlive it.
class Housekeeper {
 public:
  struct Options {
    // A job fails once it has lost this many workers.
    int max_losses = 4;
    // How long a job is kept after its end.
    Duration job_retention = std::chrono::hours(7 * 24);
    Duration reap_interval = std::chrono::seconds(1);
    Duration expiry_interval = std::chrono::minutes(1);
  };

  Housekeeper(JobStore& jobs, JobQueue& queue, FileStore& files, Monitor& monitor,
              const Options& options);
  ~Housekeeper();

  // Whether the store answered when it was last asked.
  bool store_reachable() const { return store_reachable_; }

 private:
  void Run();
  void Reap();
  // Returns whether there may be more to expire.
  bool Expire();

  JobStore& jobs_;
  JobQueue& queue_;
  FileStore& files_;
  Monitor& monitor_;
  const Options options_;
  std::atomic<bool> store_reachable_ = true;
  Mutex mutex_;
  Condition wake_;
  bool closing_ ABSL_GUARDED_BY(mutex_) = false;
  std::thread thread_;
};

}  // namespace texsynth::server
