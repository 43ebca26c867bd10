#include "server/jobs/worker_pool.h"

#include <algorithm>
#include <map>
#include <random>
#include <utility>

#include "server/runtime/linux.h"
#include "server/runtime/log.h"

namespace texsynth::server {
namespace {

using Interruption = Attempt::Interruption;
using std::chrono::milliseconds;

constexpr Duration kLongestPause = milliseconds(500);
// With the time between two events of Kind::kPoll, how late a cancel may be noticed.
constexpr Duration kRevokerRest = milliseconds(100);

Duration RandomPartOf(Duration interval) {
  std::random_device random;
  return Duration(std::uniform_int_distribution<Duration::rep>(0, interval.count())(random));
}

}  // namespace

WorkerPool::WorkerPool(JobQueue& queue, FileStore& files, Monitor& monitor, Compute compute,
                       const Options& options)
    : queue_(queue),
      options_(options),
      worker_(queue, files, monitor, std::move(compute)),
      presence_(queue.database(), options.memory_budget, options.lease),
      poll_origin_(Clock::now() - RandomPartOf(options.poll_interval)),
      revoker_(
          [this](const std::stop_token&) {
            RevokeStopped();
            return std::chrono::hours(1);
          },
          kRevokerRest),
      subscription_(queue.database(), [this](const Event& event) { OnEvent(event); }) {
  for (int i = 0; i < options.workers; ++i) threads_.emplace_back([this] { Work(); });
  threads_.emplace_back([this] { KeepLeases(); });
}

WorkerPool::~WorkerPool() {
  HandBackAll();
  for (std::thread& thread : threads_) thread.join();
}

void WorkerPool::HandBackAll() {
  {
    const MutexLock lock(mutex_);
    accepting_ = false;
    closing_ = true;
    for (const auto& attempt : running_) attempt->Interrupt(Interruption::kDraining);
  }
  may_claim_.notify_all();
  running_changed_.notify_all();
}

void WorkerPool::StopClaiming() {
  const MutexLock lock(mutex_);
  accepting_ = false;
  may_claim_.notify_all();
}

bool WorkerPool::AwaitIdle(Duration timeout) {
  const Clock::time_point deadline = Clock::now() + timeout;
  const MutexLock lock(mutex_);
  while (claiming_ || !running_.empty()) {
    if (running_changed_.wait_until(mutex_, deadline) == std::cv_status::timeout) return false;
  }
  return true;
}

WorkerPool::Load WorkerPool::load() {
  const MutexLock lock(mutex_);
  return {std::ssize(running_), reserved_};
}

void WorkerPool::Work() {
  if (options_.niceness != 0) LowerThreadPriority(options_.niceness);
  while (const std::shared_ptr<Attempt> attempt = Next()) {
    worker_.Run(*attempt);
    const MutexLock lock(mutex_);
    running_.erase(attempt);
    reserved_ -= attempt->claim().reservation;
    if (!emptied_queue_) next_claim_ = {};
    running_changed_.notify_all();
  }
}

bool WorkerPool::TakeTurnToClaim(int64_t& free, bool& prompted) {
  const MutexLock lock(mutex_);
  while (accepting_ && (claiming_ || Clock::now() < next_claim_)) {
    may_claim_.wait_until(
        mutex_, claiming_ ? Clock::now() + options_.poll_interval : Clock::time_point(next_claim_));
  }
  if (!accepting_) return false;
  claiming_ = true;
  const Clock::time_point now = Clock::now();
  next_claim_ = now + options_.poll_interval - (now - poll_origin_) % options_.poll_interval;
  free = options_.memory_budget - reserved_;
  prompted = std::exchange(prompted_, false);
  emptied_queue_ = false;
  return true;
}

std::shared_ptr<Attempt> WorkerPool::Next() {
  bool prompted = false;
  for (int64_t free = 0; TakeTurnToClaim(free, prompted);) {
    absl::StatusOr<std::optional<Claim>> claim =
        queue_.ClaimNext(options_.lease, options_.memory_budget, free);
    // The housekeeper reports a store that is away, once.
    if (!claim.ok() && !absl::IsUnavailable(claim.status())) {
      Log(Severity::kError, "cannot claim jobs", {{"error", claim.status().message()}});
    }
    const MutexLock lock(mutex_);
    claiming_ = false;
    running_changed_.notify_all();
    const bool found = claim.ok() && claim->has_value();
    // A quiet spell must not delay the job that ends it.
    const bool in_vain = prompted && !found;
    next_eager_claim_ = Clock::now() + (in_vain ? pause_ : Duration(0));
    if (in_vain) pause_ = std::min<Duration>(2 * pause_ + milliseconds(1), kLongestPause);
    if (found) pause_ = {};
    if (!found) continue;

    auto attempt = std::make_shared<Attempt>(**std::move(claim));
    if (closing_) attempt->Interrupt(Interruption::kDraining);
    running_.insert(attempt);
    reserved_ += attempt->claim().reservation;
    emptied_queue_ = !attempt->claim().left_others;
    if (!emptied_queue_) next_claim_ = {};
    may_claim_.notify_one();
    return attempt;
  }
  return nullptr;
}

void WorkerPool::KeepLeases() {
  const Duration renewal_interval = std::min(options_.lease / 4, options_.poll_interval);
  const Duration shortest = options_.progress_interval;
  const Duration longest = std::max(shortest, options_.late_progress_interval);
  const Duration round = std::min(shortest / 4, renewal_interval);
  while (true) {
    std::set<std::shared_ptr<Attempt>> attempts;
    {
      const MutexLock lock(mutex_);
      const auto done = [&]() ABSL_NO_THREAD_SAFETY_ANALYSIS {
        return closing_ && !claiming_ && running_.empty();
      };
      while (running_.empty() && !done()) running_changed_.wait(mutex_);
      if (running_changed_.wait_for(mutex_, round, done)) return;
      attempts = running_;
    }
    for (const auto& attempt : attempts) {
      const Attempt::News news = attempt->TakeNews(shortest, longest);
      if (!attempt->RenewalDue(news.progress ? Duration(0) : renewal_interval)) continue;
      // If the store is away, the job goes on: nobody else can claim it meanwhile.
      if (!queue_.Renew(attempt->claim(), options_.lease, news.progress, news.preview)
               .value_or(true)) {
        attempt->Interrupt(Interruption::kRevoked);
      }
    }
  }
}

void WorkerPool::OnEvent(const Event& event) {
  const MutexLock lock(mutex_);
  if (event.kind == Event::Kind::kStopped) {
    for (const auto& attempt : running_) {
      if (attempt->claim().id == event.id) attempt->Interrupt(Interruption::kRevoked);
    }
    next_claim_ = {};  // The job may have been holding up the queue.
  } else if (event.kind == Event::Kind::kQueued || event.kind == Event::Kind::kPoll) {
    if (event.kind == Event::Kind::kPoll && !running_.empty()) revoker_.Wake();
    prompted_ = true;
    next_claim_ = std::min(next_claim_, next_eager_claim_);
  } else {
    return;
  }
  may_claim_.notify_one();
}

void WorkerPool::RevokeStopped() {
  std::map<std::string, std::shared_ptr<Attempt>> attempts;
  std::vector<std::string> ids;
  {
    const MutexLock lock(mutex_);
    for (const auto& attempt : running_) {
      attempts[ids.emplace_back(attempt->claim().id)] = attempt;
    }
  }
  if (ids.empty()) return;
  const absl::StatusOr<std::vector<std::string>> running = queue_.RunningAmong(ids);
  if (!running.ok()) return;
  for (const std::string& id : *running) attempts.erase(id);
  for (const auto& entry : attempts) entry.second->Interrupt(Interruption::kRevoked);
}

}  // namespace texsynth::server
