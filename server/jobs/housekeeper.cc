#include "server/jobs/housekeeper.h"

#include <algorithm>

#include "engine/runtime/status.h"
#include "server/runtime/log.h"
#include "server/runtime/text.h"
#include "server/store/garbage.h"
#include "server/store/roster.h"

namespace texsynth::server {
namespace {

// Of a larger farm's workers, about this many read the leases in each round.
constexpr int64_t kLeaseReaders = 16;

// Deleting bytes in batches spares the database, but memory is wanted back at once.
Duration RestBetweenDeletions(const Database& database) {
  return std::chrono::seconds(database.in_memory() ? 0 : 1);
}

// Calls `step` until it finds nothing or fails, and returns the sum. Reap reports a failing store.
int64_t Exhaust(const std::stop_token& stop, absl::FunctionRef<absl::StatusOr<int64_t>()> step) {
  int64_t sum = 0;
  while (const int64_t count = step().value_or(0)) {
    sum += count;
    if (stop.stop_requested()) break;
  }
  return sum;
}

}  // namespace

Housekeeper::Housekeeper(JobStore& jobs, JobQueue& queue, FileStore& files, Monitor& monitor,
                         const Options& options)
    : jobs_(jobs),
      queue_(queue),
      files_(files),
      monitor_(monitor),
      options_(options),
      reaper_([this](const std::stop_token&) { return Reap(); }, {}, options.delay),
      deleter_([this](const std::stop_token& stop) { return DeleteBytes(stop); },
               RestBetweenDeletions(files.database()), options.delay),
      subscription_(files.database(),
                    [this](const Event& event) {
                      if (event.kind == Event::Kind::kFileDeleted) deleter_.Wake();
                    }),
      expirer_([this](const std::stop_token& stop) { return Expire(stop); }, {}, options.delay) {}

Duration Housekeeper::Reap() {
  if (!store_reachable_) {
    // No worker could renew a lease while the store was away, so give them a round to do so.
    store_reachable_ = queue_.Depth().ok();
    if (store_reachable_) Log(Severity::kInfo, "the store is back");
    return options_.reap_interval;
  }
  const absl::StatusOr<Duration> until_overdue = ReapInTurn();
  if (!until_overdue.ok()) {
    store_reachable_ = !absl::IsUnavailable(until_overdue.status());
    Log(Severity::kError, "the store is failing", {{"error", until_overdue.status().message()}});
  }
  // Half, so that an outage that is long enough to end a lease does not pass unseen.
  return std::max(options_.reap_interval, std::min(until_overdue.value_or(Duration(0)) / 2,
                                                   options_.longest_reap_interval));
}

absl::StatusOr<Duration> Housekeeper::ReapInTurn() {
  // Reading all leases takes as long as the farm is large, so in each round only some replicas do.
  TEXSYNTH_ASSIGN_OR_RETURN(const int64_t workers, CountPunctualWorkers(queue_.database()));
  if (workers > kLeaseReaders && std::stol(RandomHex(6), nullptr, 16) % workers >= kLeaseReaders)
    return until_overdue_;
  TEXSYNTH_ASSIGN_OR_RETURN(until_overdue_, queue_.TimeUntilOverdue());
  if (until_overdue_ > Duration(0)) return until_overdue_;
  TEXSYNTH_ASSIGN_OR_RETURN(const bool mine,
                            TakeTurn(queue_.database(), "reaped", options_.reap_interval));
  if (!mine) return Duration(0);
  TEXSYNTH_ASSIGN_OR_RETURN(const std::vector<Loss> losses, queue_.Reap(options_.max_losses));
  for (const Loss& loss : losses) {
    monitor_.OnLeaseLost();
    if (loss.failed) monitor_.OnFailed(absl::AbortedError(""));
    Log(Severity::kWarning,
        loss.failed ? "job failed: it keeps losing workers" : "job lost its worker; queued again",
        {{"job", loss.id}});
  }
  return Duration(0);
}

Duration Housekeeper::Expire(const std::stop_token& stop) {
  Database& database = files_.database();
  const int64_t jobs = Exhaust(stop, [&] { return jobs_.Expire(options_.job_retention); });
  // On a full disk the turn cannot be recorded, and expiry is what makes room.
  const int64_t files = TakeTurn(database, "expired", options_.expiry_interval).value_or(true)
                            ? Exhaust(stop, [&] { return ExpireFiles(database); })
                            : 0;
  if (jobs + files > 0) {
    Log(Severity::kInfo, "expired", {{"jobs", absl::StrCat(jobs)}, {"files", absl::StrCat(files)}});
  }
  return options_.expiry_interval;
}

Duration Housekeeper::DeleteBytes(const std::stop_token& stop) {
  Database& database = files_.database();
  absl::Status status = EmptyTrash(database, files_.locations(), options_.expiry_interval, stop);
  if (Clock::now() >= next_sweep_) {
    next_sweep_ = Clock::now() + options_.expiry_interval;
    if (TakeTurn(database, "swept", files_.draft_life()).value_or(false)) {
      const absl::StatusOr<int64_t> orphans = SweepOrphans(database, files_.locations(), stop);
      if (orphans.value_or(0) > 0) {
        Log(Severity::kInfo, "orphans deleted", {{"files", absl::StrCat(*orphans)}});
      }
      status.Update(orphans.status());
    }
  }
  if (!status.ok() && !stop.stop_requested()) {
    Log(Severity::kWarning, "cannot delete files", {{"error", status.message()}});
  }
  return options_.expiry_interval;
}

}  // namespace texsynth::server
