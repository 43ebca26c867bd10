// Asks the store a question on a thread of its own, so that a store that hangs holds up no other.
#pragma once

#include <functional>
#include <optional>
#include <utility>

#include "absl/status/statusor.h"
#include "server/jobs/chore.h"

namespace texsynth::server {

// Thread-safe.
template <typename Answer>
class Probe {
 public:
  // The store counts as away once a question has been open for this long.
  static constexpr Duration kPatience = std::chrono::seconds(5);

  // Waits for the first answer, and then asks every `interval`.
  Probe(std::function<Answer()> ask, Duration interval)
      : ask_(std::move(ask)), answer_(ask_()), chore_([this, interval](const std::stop_token&) {
          Ask();
          return interval;
        }) {}

  Answer Latest() {
    const MutexLock lock(mutex_);
    if (OpenFor() < kPatience) return answer_;
    return absl::UnavailableError("the store does not answer");
  }

  // Asks now, and gives the answer `timeout` to come, unless the store is already slower than that.
  void Refresh(Duration timeout) {
    const MutexLock lock(mutex_);
    if (OpenFor() >= timeout) return;
    const int64_t wanted = answers_ + (asked_ ? 2 : 1);
    const Clock::time_point deadline = Clock::now() + timeout;
    chore_.Wake();
    while (answers_ < wanted && Clock::now() < deadline) answered_.wait_until(mutex_, deadline);
  }

 private:
  Clock::duration OpenFor() const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    return asked_ ? Clock::now() - *asked_ : Clock::duration(0);
  }

  void Ask() {
    {
      const MutexLock lock(mutex_);
      asked_ = Clock::now();
    }
    Answer answer = ask_();
    const MutexLock lock(mutex_);
    answer_ = std::move(answer);
    asked_.reset();
    ++answers_;
    answered_.notify_all();
  }

  const std::function<Answer()> ask_;
  Mutex mutex_;
  Condition answered_;
  Answer answer_ ABSL_GUARDED_BY(mutex_);
  int64_t answers_ ABSL_GUARDED_BY(mutex_) = 0;
  // Set while a question is open.
  std::optional<Clock::time_point> asked_ ABSL_GUARDED_BY(mutex_);
  Chore chore_;
};

}  // namespace texsynth::server
