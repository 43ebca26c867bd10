#include "server/service/replica.h"

#include <algorithm>

#include "engine/runtime/resources.h"
#include "engine/runtime/status.h"
#include "server/service/computation.h"
#include "server/store/roster.h"

namespace texsynth::server {
namespace {

constexpr Duration kPollInterval = std::chrono::seconds(1);

// A report is a transaction, and on PostgreSQL wakes every replica. With the files elsewhere,
// reports are most of what a long job costs the database.
Duration ProgressInterval(const Database& database, const Replica::Options& options) {
  if (database.in_memory()) return std::chrono::milliseconds(100);
  return std::chrono::milliseconds(options.files.location.empty() ? 250 : 500);
}

Duration LateProgressInterval(const Replica::Options& options) {
  return options.files.location.empty() ? Duration(0) : kPollInterval;
}

Replica::Options WithDefaults(Replica::Options options) {
  // A lease that begins after one check cannot run out before the next.
  Duration& longest_reap_interval = options.housekeeping.longest_reap_interval;
  longest_reap_interval = std::min(longest_reap_interval, options.lease / 2);
  if (!options.works) return options;
  if (options.threads == 0) options.threads = UsableCpus();
  if (options.workers == 0) options.workers = options.threads;
  // The rest is for messages, the store, and estimates that fall short.
  if (options.memory_budget == 0) options.memory_budget = UsableMemory() / 4 * 3;
  return options;
}

}  // namespace

Replica::Replica(Database& database, Monitor& monitor, const Options& options)
    : options_(WithDefaults(options)),
      monitor_(monitor),
      jobs_(database),
      queue_(database),
      files_(database, options.image_retention, options.files),
      hub_(jobs_, kPollInterval),
      housekeeper_(jobs_, queue_, files_, monitor, options_.housekeeping) {
  if (!options_.works) return;
  runner_ = MakeThreadPool(options_.threads);
  pool_ = std::make_unique<WorkerPool>(
      queue_, files_, monitor, EngineComputation(options_.limits, *runner_),
      WorkerPool::Options{.workers = options_.workers,
                          .memory_budget = options_.memory_budget,
                          .lease = options_.lease,
                          .progress_interval = ProgressInterval(database, options_),
                          .late_progress_interval = LateProgressInterval(options_),
                          .poll_interval = kPollInterval,
                          .niceness = options_.niceness});
}

absl::StatusOr<int64_t> Replica::MemoryBudget() {
  if (!options_.works && options_.memory_budget != 0) return options_.memory_budget;
  TEXSYNTH_ASSIGN_OR_RETURN(const int64_t budget, WorkerBudget(queue_.database()));
  last_budget_ = budget;
  return std::max(budget, options_.memory_budget);
}

}  // namespace texsynth::server
