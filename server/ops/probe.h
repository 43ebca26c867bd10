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

  // Waits for the first answer, and then asks every `interval`, or a second after a failure.
  Probe(std::function<Answer()> ask, Duration interval)
      : ask_(std::move(ask)),
        answer_(ask_()),
        chore_([this, interval](const std::stop_token&) { return Ask() ? interval : kRetry; },
               kRest) {}

  Answer Latest() {
    const MutexLock lock(mutex_);
    if (!asked_ || Clock::now() < *asked_ + kPatience) return answer_;
    return absl::UnavailableError("the store does not answer");
  }

  // Has the question asked again soon, and does not wait for that.
  void Wake() { chore_.Wake(); }

 private:
  // Between two questions, however often it is woken.
  static constexpr Duration kRest = std::chrono::milliseconds(50);
  // So that an outage is not reported for long after its end.
  static constexpr Duration kRetry = std::chrono::seconds(1);

  // Returns whether it succeeded.
  bool Ask() {
    {
      const MutexLock lock(mutex_);
      asked_ = Clock::now();
    }
    Answer answer = ask_();
    const MutexLock lock(mutex_);
    answer_ = std::move(answer);
    asked_.reset();
    return answer_.ok();
  }

  const std::function<Answer()> ask_;
  Mutex mutex_;
  Answer answer_ ABSL_GUARDED_BY(mutex_);
  // Set while a question is open.
  std::optional<Clock::time_point> asked_ ABSL_GUARDED_BY(mutex_);
  Chore chore_;
};

}  // namespace texsynth::server
