// Tells any number of watchers how their jobs change, from one thread and with one read of the
// store per change.
#pragma once

#include <map>
#include <memory>
#include <string>
#include <thread>
#include <vector>

#include "server/store/job_store.h"

namespace texsynth::server {

// Its calls come one at a time, and must not block.
class Watcher {
 public:
  virtual ~Watcher() = default;

  // `preview` is null unless there is a new one. The state in which the job ends is the last call.
  virtual void OnChange(std::shared_ptr<const JobRecord> job,
                        std::shared_ptr<const std::string> preview) = 0;

  // Ends the watch early: there is no such job, the store is away, or the hub has closed.
  virtual void OnError(const absl::Status& error) = 0;
};

// Thread-safe. The store must outlive it.
class WatchHub {
 public:
  // `poll_interval` is how long a lost event may delay the news.
  WatchHub(JobStore& jobs, Duration poll_interval);
  ~WatchHub() { Close(); }

  // Reports the job's current state, and then its changes.
  void Add(const Tenant& tenant, const std::string& id, const std::shared_ptr<Watcher>& watcher);

  // A call that is under way may still arrive.
  void Remove(const std::string& id, const Watcher* watcher);

  // Delivers the latest states, then ends every watch, present or future, with UNAVAILABLE.
  // Only for the hub's owner.
  void Close();

  int64_t watchers();

 private:
  struct Watch {
    std::shared_ptr<Watcher> watcher;
    std::string tenant;
    // The round in which it began. Only later rounds read a state that is current for it.
    int64_t round = 0;
    // As last delivered.
    int64_t version = 0;
    int64_t preview_version = 0;
  };
  using Watches = std::map<const Watcher*, Watch>;

  void OnEvent(const Event& event);
  void Run();
  // Does nothing before its time.
  void Poll();
  void Refresh(const std::vector<std::string>& ids);
  void Deliver(const std::shared_ptr<const JobRecord>& job);
  // Ends the job's watches for which `affected` holds.
  void Fail(const std::string& id, const absl::Status& error,
            absl::FunctionRef<bool(const Watch&)> affected);
  std::vector<std::string> WatchedJobs();

  JobStore& jobs_;
  const Duration poll_interval_;
  Mutex mutex_;
  Condition wake_;
  std::map<std::string, Watches> watches_ ABSL_GUARDED_BY(mutex_);
  // Jobs to read again, unless an event has brought their last state.
  std::map<std::string, std::shared_ptr<const JobRecord>> stale_ ABSL_GUARDED_BY(mutex_);
  Clock::time_point last_poll_ ABSL_GUARDED_BY(mutex_) = Clock::now();
  Clock::time_point next_poll_ ABSL_GUARDED_BY(mutex_) = last_poll_ + poll_interval_;
  int64_t round_ ABSL_GUARDED_BY(mutex_) = 0;
  bool closed_ ABSL_GUARDED_BY(mutex_) = false;
  const Database::Subscription subscription_;
  std::thread thread_;
};

}  // namespace texsynth::server
