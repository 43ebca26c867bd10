#include "server/jobs/housekeeper.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "server/runtime/log.h"

namespace texsynth::server {

Housekeeper::Housekeeper(JobStore& jobs, JobQueue& queue, FileStore& files, Monitor& monitor,
                         const Options& options)
    : jobs_(jobs),
      queue_(queue),
      files_(files),
      monitor_(monitor),
      options_(options),
      thread_([this] { Run(); }) {}

Housekeeper::~Housekeeper() {
  {
    const MutexLock lock(mutex_);
    closing_ = true;
  }
  wake_.notify_one();
  thread_.join();
}

void Housekeeper::Run() {
  Clock::time_point next_reap;
  Clock::time_point next_expiry;
  while (true) {
    if (Clock::now() >= next_reap) {
      Reap();
      next_reap = Clock::now() + options_.reap_interval;
    }
    if (Clock::now() >= next_expiry && !Expire()) {
      next_expiry = Clock::now() + options_.expiry_interval;
    }
    const MutexLock lock(mutex_);
    if (!closing_) wake_.wait_until(mutex_, std::min(next_reap, next_expiry));
    if (closing_) return;
  }
}

void Housekeeper::Reap() {
  if (!store_reachable_) {
    // No worker could renew a lease while the store was away, so give them a round to do so.
    store_reachable_ = queue_.Depth().ok();
    if (store_reachable_) Log(Severity::kInfo, "the store is back");
    return;
  }
  const absl::StatusOr<std::vector<Loss>> losses = queue_.Reap(options_.max_losses);
  if (!losses.ok()) {
    store_reachable_ = !absl::IsUnavailable(losses.status());
    return Log(Severity::kError, "the store is failing", {{"error", losses.status().message()}});
  }
  for (const Loss& loss : *losses) {
    monitor_.OnLeaseLost();
    if (loss.failed) monitor_.OnFailed(absl::AbortedError(""));
    Log(Severity::kWarning,
        loss.failed ? "job failed: it keeps losing workers" : "job lost its worker; queued again",
        {{"job", loss.id}});
  }
}

bool Housekeeper::Expire() {
  // Reap reports a failing store.
  const int64_t jobs = jobs_.Expire(options_.job_retention).value_or(0);
  const int64_t files = files_.Expire().value_or(0);
  if (jobs + files == 0) return false;
  Log(Severity::kInfo, "expired", {{"jobs", absl::StrCat(jobs)}, {"files", absl::StrCat(files)}});
  return true;
}

}  // namespace texsynth::server
