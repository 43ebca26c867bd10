#include "server/jobs/watch_hub.h"

#include <algorithm>
#include <set>
#include <utility>

namespace texsynth::server {
namespace {

constexpr size_t kJobsPerRead = 200;
// A poll reads each watched job, so the more there are, the less often one may be asked for.
constexpr Duration kRestPerPolledJob{250};

absl::Status ClosedError() {
  return absl::UnavailableError("this server is shutting down; the job is kept, so call again");
}

}  // namespace

WatchHub::WatchHub(JobStore& jobs, Duration poll_interval)
    : jobs_(jobs),
      poll_interval_(poll_interval),
      subscription_(jobs.database(), [this](const Event& event) { OnEvent(event); }),
      thread_([this] { Run(); }) {}

void WatchHub::OnEvent(const Event& event) {
  const MutexLock lock(mutex_);
  if (event.kind == Event::Kind::kPoll && !watches_.empty()) {
    next_poll_ = std::min(next_poll_, last_poll_ + kRestPerPolledJob * std::ssize(watches_));
  } else if (watches_.contains(event.id)) {
    stale_[event.id] = event.success;
  } else {
    return;
  }
  wake_.notify_one();
}

void WatchHub::Add(const Tenant& tenant, const std::string& id,
                   const std::shared_ptr<Watcher>& watcher) {
  if (!IsJobId(id)) return watcher->OnError(JobNotFoundError(id));
  {
    const MutexLock lock(mutex_);
    if (!closed_) {
      // The read that follows is as good as a poll.
      if (watches_.empty()) next_poll_ = Clock::now() + poll_interval_;
      watches_[id][watcher.get()] = {watcher, tenant.name, round_};
      stale_[id] = nullptr;
      return wake_.notify_one();
    }
  }
  watcher->OnError(ClosedError());
}

void WatchHub::Remove(const std::string& id, const Watcher* watcher) {
  const MutexLock lock(mutex_);
  const auto found = watches_.find(id);
  if (found == watches_.end()) return;
  found->second.erase(watcher);
  if (found->second.empty()) watches_.erase(found);
}

void WatchHub::Close() {
  {
    const MutexLock lock(mutex_);
    if (std::exchange(closed_, true)) return;
  }
  wake_.notify_one();
  thread_.join();
  for (const std::string& id : WatchedJobs()) {
    Fail(id, ClosedError(), [](const Watch&) { return true; });
  }
}

int64_t WatchHub::watchers() {
  const MutexLock lock(mutex_);
  int64_t count = 0;
  for (const auto& entry : watches_) count += std::ssize(entry.second);
  return count;
}

std::vector<std::string> WatchHub::WatchedJobs() {
  const MutexLock lock(mutex_);
  std::vector<std::string> ids;
  ids.reserve(watches_.size());
  for (const auto& entry : watches_) ids.push_back(entry.first);
  return ids;
}

void WatchHub::Run() {
  for (bool last = false; !last;) {
    Poll();
    std::map<std::string, std::shared_ptr<const JobRecord>> stale;
    {
      const MutexLock lock(mutex_);
      if (stale_.empty() && !closed_) wake_.wait_until(mutex_, Clock::time_point(next_poll_));
      stale.swap(stale_);
      ++round_;
      last = closed_;
    }
    std::vector<std::string> batch;
    for (const auto& [id, success] : stale) {
      success ? Deliver(success) : batch.push_back(id);
      if (batch.size() == kJobsPerRead) Refresh(std::exchange(batch, {}));
    }
    if (!batch.empty()) Refresh(batch);
  }
}

void WatchHub::Poll() {
  {
    const MutexLock lock(mutex_);
    if (Clock::now() < next_poll_) return;
    last_poll_ = Clock::now();
    next_poll_ = last_poll_ + poll_interval_;
  }
  const std::vector<std::string> ids = WatchedJobs();
  if (ids.empty()) return;
  auto versions = jobs_.Versions(ids);
  if (!versions.ok()) return;
  const MutexLock lock(mutex_);
  for (const auto& [id, watches] : watches_) {
    for (const auto& entry : watches) {
      if (entry.second.version != (*versions)[id]) stale_.try_emplace(id);
    }
  }
}

void WatchHub::Refresh(const std::vector<std::string>& ids) {
  absl::StatusOr<std::vector<JobRecord>> jobs = jobs_.GetAll(ids);
  if (!jobs.ok()) {
    // Watches that are under way sit out the outage, and the poll catches them up.
    for (const std::string& id : ids) {
      Fail(id, jobs.status(), [](const Watch& watch) { return watch.version == 0; });
    }
    return;
  }
  std::set<std::string> missing(ids.begin(), ids.end());
  for (JobRecord& job : *jobs) {
    missing.erase(job.id);
    Deliver(std::make_shared<const JobRecord>(std::move(job)));
  }
  for (const std::string& id : missing) {
    Fail(id, JobNotFoundError(id), [](const Watch&) { return true; });
  }
}

void WatchHub::Deliver(const std::shared_ptr<const JobRecord>& job) {
  Fail(job->id, JobNotFoundError(job->id),
       [&](const Watch& watch) { return watch.tenant != job->tenant; });

  std::vector<Watch> due;
  {
    const MutexLock lock(mutex_);
    const auto found = watches_.find(job->id);
    if (found == watches_.end()) return;
    for (auto entry = found->second.begin(); entry != found->second.end();) {
      Watch& watch = entry->second;
      // Versions may fall: when a fitting worker comes, or a crash undoes progress reports.
      const bool is_news = (watch.version != job->version || job->has_ended()) &&
                           watch.tenant == job->tenant && watch.round < round_;
      if (is_news) {
        due.push_back(watch);
        watch.version = job->version;
        watch.preview_version = job->preview_version;
      }
      entry = is_news && job->has_ended() ? found->second.erase(entry) : std::next(entry);
    }
    if (found->second.empty()) watches_.erase(found);
  }

  std::shared_ptr<const std::string> preview;
  for (const Watch& watch : due) {
    const bool unseen =
        job->state == JobState::kRunning && watch.preview_version != job->preview_version;
    if (unseen && !preview) {
      preview = std::make_shared<const std::string>(jobs_.Preview(*job).value_or(""));
    }
    watch.watcher->OnChange(job, unseen && !preview->empty() ? preview : nullptr);
  }
}

void WatchHub::Fail(const std::string& id, const absl::Status& error,
                    absl::FunctionRef<bool(const Watch&)> affected) {
  std::vector<std::shared_ptr<Watcher>> ended;
  {
    const MutexLock lock(mutex_);
    const auto found = watches_.find(id);
    if (found == watches_.end()) return;
    for (const auto& entry : found->second) {
      if (affected(entry.second)) ended.push_back(entry.second.watcher);
    }
    for (const auto& watcher : ended) found->second.erase(watcher.get());
    if (found->second.empty()) watches_.erase(found);
  }
  for (const auto& watcher : ended) watcher->OnError(error);
}

}  // namespace texsynth::server
