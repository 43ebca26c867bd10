// The threads that claim and run jobs, and the one that keeps their leases.
#pragma once

#include <memory>
#include <optional>
#include <set>
#include <thread>
#include <vector>

#include "server/jobs/attempt.h"
#include "server/jobs/presence.h"
#include "server/jobs/worker.h"

namespace texsynth::server {

// Thread-safe. What it is given must outlive it.
class WorkerPool {
 public:
  struct Options {
    // Jobs that run at once.
    int workers = 1;
    // Bytes that they share. A job waits until its estimate fits, or is left to a larger pool.
    int64_t memory_budget = INT64_MAX;
    Duration lease = std::chrono::seconds(10);
    // The most often that a job's progress is written to the store.
    Duration progress_interval = std::chrono::milliseconds(100);
    // If longer, the interval grows to this as the job goes on.
    Duration late_progress_interval{};
    // How long a lost event may delay a start or a cancel.
    Duration poll_interval = std::chrono::seconds(1);
    // Added to the niceness of the workers and of the threads that they start.
    int niceness = 0;
  };

  struct Load {
    int64_t jobs = 0;
    int64_t reserved_bytes = 0;
  };

  WorkerPool(JobQueue& queue, FileStore& files, Monitor& monitor, Compute compute,
             const Options& options);
  // Hands the running jobs back, and waits for that.
  ~WorkerPool();

  // Lets the running jobs go on, but starts no more.
  void StopClaiming();

  // Starts no more jobs, and tells the running ones to stop and go back to the queue.
  void HandBackAll();

  // Returns whether no job is running, after waiting up to `timeout` for that.
  bool AwaitIdle(Duration timeout);

  Load load();

 private:
  void Work();
  // Waits for a job. Null once claiming has stopped.
  std::shared_ptr<Attempt> Next();
  bool TakeTurnToClaim(int64_t& free, bool& prompted);
  void KeepLeases();
  void OnEvent(const Event& event);
  // Stops the jobs that have been cancelled or deleted, for want of an event that says so.
  void RevokeStopped();

  JobQueue& queue_;
  const Options options_;
  const Worker worker_;
  const Presence presence_;
  // Polls fall at whole intervals from this random time, so that pools which start together take
  // turns.
  const Clock::time_point poll_origin_;

  Mutex mutex_;
  Condition may_claim_;
  Condition running_changed_;
  std::set<std::shared_ptr<Attempt>> running_ ABSL_GUARDED_BY(mutex_);
  int64_t reserved_ ABSL_GUARDED_BY(mutex_) = 0;
  // One worker claims at a time, which keeps the budget exact and an event to one query.
  bool claiming_ ABSL_GUARDED_BY(mutex_) = false;
  Clock::time_point next_claim_ ABSL_GUARDED_BY(mutex_);
  // Whether news has come since the last claim began.
  bool prompted_ ABSL_GUARDED_BY(mutex_) = false;
  // Whether the last claim took the last job, so that only news or the poll need bring the next.
  bool emptied_queue_ ABSL_GUARDED_BY(mutex_) = false;
  // After news that led to no job, more news brings the next claim no sooner than this. The pause
  // grows, so that few of many idle replicas race for each job.
  Clock::time_point next_eager_claim_ ABSL_GUARDED_BY(mutex_);
  Duration pause_ ABSL_GUARDED_BY(mutex_){};
  bool accepting_ ABSL_GUARDED_BY(mutex_) = true;
  bool closing_ ABSL_GUARDED_BY(mutex_) = false;

  Chore revoker_;
  const Database::Subscription subscription_;
  std::vector<std::thread> threads_;
};

}  // namespace texsynth::server
