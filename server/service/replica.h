// All that one server is made of, apart from its ports.
#pragma once

#include <algorithm>
#include <atomic>
#include <memory>

#include "absl/status/statusor.h"
#include "engine/pipeline/request.h"
#include "engine/runtime/runner.h"
#include "server/jobs/housekeeper.h"
#include "server/jobs/watch_hub.h"
#include "server/jobs/worker_pool.h"
#include "server/runtime/executor.h"
#include "server/runtime/gate.h"

namespace texsynth::server {

// It holds no state of its own: any number may share one database. Thread-safe. Destroying it
// hands its running jobs back; end all calls first.
class Replica {
 public:
  struct Options {
    Limits limits;
    int64_t max_image_bytes = int64_t{2} << 30;
    // The most, and the default, for a job's time limit. 0: none.
    Duration max_time_limit = std::chrono::hours(1);
    // Whether it runs jobs.
    bool works = true;
    // 0: every usable core.
    int threads = 0;
    // 0: as many as threads.
    int workers = 0;
    // 0: three quarters of the usable memory or, if it runs no jobs, what the workers have.
    int64_t memory_budget = 0;
    int niceness = 0;
    Duration lease = std::chrono::seconds(10);
    Duration image_retention = std::chrono::hours(24);
    Housekeeper::Options housekeeping;
    FileOptions files;
  };

  // `database` is migrated. It and `monitor` must outlive the replica.
  Replica(Database& database, Monitor& monitor, const Options& options);

  // With the zeros that stand for defaults filled in.
  const Options& options() const { return options_; }

  // The most memory that a job may need, which is the largest worker's budget; 0 if that is not
  // known yet.
  absl::StatusOr<int64_t> MemoryBudget();

  // The same as it was last known, without asking the store.
  int64_t LastMemoryBudget() const {
    return std::max<int64_t>(options_.memory_budget, last_budget_);
  }

  Monitor& monitor() { return monitor_; }
  JobStore& jobs() { return jobs_; }
  FileStore& files() { return files_; }
  WatchHub& hub() { return hub_; }
  // Null if it runs no jobs.
  WorkerPool* pool() { return pool_.get(); }

  // Calls that move files have threads of their own, so that status calls never wait behind them.
  Executor& status_executor() { return status_executor_; }
  Executor& transfer_executor() { return transfer_executor_; }

  // Bounds the bytes of images that submissions have in memory to check them.
  Gate& validation_gate() { return validation_gate_; }

 private:
  const Options options_;
  Monitor& monitor_;
  std::atomic<int64_t> last_budget_ = 0;
  JobStore jobs_;
  JobQueue queue_;
  FileStore files_;
  WatchHub hub_;
  Housekeeper housekeeper_;
  std::unique_ptr<Runner> runner_;
  std::unique_ptr<WorkerPool> pool_;
  Gate validation_gate_{int64_t{256} << 20};
  Executor status_executor_{4};
  // Outside the store, a transfer mostly waits for another machine.
  Executor transfer_executor_{options_.files.location.empty() ? 4 : 32};
};

}  // namespace texsynth::server
