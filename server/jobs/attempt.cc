#include "server/jobs/attempt.h"

#include <algorithm>
#include <ctime>
#include <utility>

namespace texsynth::server {
namespace {

constexpr Duration kPreviewInterval = std::chrono::milliseconds(500);

// Good to a few milliseconds and as cheap as a load from memory, so ShouldStop can hold the time
// limit itself, whatever state the store is in.
Duration CoarseNow() {
  timespec now;
  clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
  return std::chrono::seconds(now.tv_sec) + Duration(now.tv_nsec / 1000);
}

}  // namespace

Attempt::Attempt(Claim claim)
    : claim_(std::move(claim)), coarse_deadline_(CoarseNow() + claim_.time_limit) {}

Duration Attempt::elapsed() const {
  return std::chrono::duration_cast<Duration>(Clock::now() - start_);
}

bool Attempt::out_of_time() const {
  return claim_.time_limit.count() > 0 && CoarseNow() >= coarse_deadline_;
}

void Attempt::Interrupt(Interruption reason) {
  const MutexLock lock(mutex_);
  if (interruption_ == Interruption::kNone) interruption_ = reason;
  interrupted_.notify_all();
}

bool Attempt::Pause(Duration duration) {
  const MutexLock lock(mutex_);
  return !interrupted_.wait_for(mutex_, duration,
                                [&] { return interruption_ != Interruption::kNone; });
}

Attempt::News Attempt::TakeNews(Duration shortest, Duration longest) {
  const MutexLock lock(mutex_);
  const Clock::duration pause = std::clamp<Clock::duration>(reported_ - start_, shortest,
                                                            preview_.empty() ? longest : shortest);
  if (!has_news_ || Clock::now() < reported_ + pause) return {};
  has_news_ = false;
  reported_ = Clock::now();
  return {progress_, std::exchange(preview_, {})};
}

bool Attempt::RenewalDue(Duration interval) {
  const MutexLock lock(mutex_);
  if (Clock::now() < renewed_ + interval) return false;
  renewed_ = Clock::now();
  return true;
}

bool Attempt::ShouldStop() const {
  return interruption_.load(std::memory_order_relaxed) != Interruption::kNone || out_of_time();
}

void Attempt::OnProgress(absl::string_view stage, double fraction) {
  const MutexLock lock(mutex_);
  if (progress_.stage == stage && progress_.fraction == fraction) return;
  progress_.stage.assign(stage.data(), stage.size());
  progress_.fraction = fraction;
  has_news_ = true;
}

bool Attempt::WantsPreview() {
  const MutexLock lock(mutex_);
  return Clock::now() >= next_preview_;
}

void Attempt::OnPreview(const std::string& png) {
  const MutexLock lock(mutex_);
  preview_ = png;
  has_news_ = true;
  next_preview_ = Clock::now() + kPreviewInterval;
}

}  // namespace texsynth::server
