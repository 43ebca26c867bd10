// When to try a call again, and how long to wait first.
#pragma once

#include <functional>
#include <optional>
#include <stop_token>

#include "absl/status/status.h"
#include "absl/time/time.h"

namespace texsynth::client {

struct RetryPolicy {
  // How long a call may fail without getting anywhere before it is given up.
  absl::Duration patience = absl::Minutes(2);
  // How long to wait for room in a full queue.
  absl::Duration queue_patience = absl::Minutes(2);
  // Told once that a call has to wait, and why. Called from the thread that made the call.
  std::function<void(const absl::Status& cause)> on_wait;
};

// How one try of a call ended.
struct Attempt {
  absl::Status status;
  // The wait that the server asked for.
  std::optional<absl::Duration> pushback;
  // Something arrived before the call broke.
  bool progressed = false;
};

// Exponential backoff with jitter over the tries of one call. Not thread-safe.
class Backoff {
 public:
  // `policy` must outlive this.
  explicit Backoff(const RetryPolicy& policy) : policy_(policy) {}

  // How long to wait after `attempt`, which ended at `now`; nothing if its status is final.
  std::optional<absl::Duration> After(const Attempt& attempt, absl::Time now);

 private:
  const RetryPolicy& policy_;
  // Of the present run of failures of one kind.
  std::optional<absl::Time> first_failure_;
  int failures_ = 0;
  bool queueing_ = false;
  bool told_ = false;
};

// Whether `status` tells of a lost connection or replica rather than of the request.
bool IsTransient(const absl::Status& status);

// Returns false as soon as `stop` is requested.
bool Wait(absl::Duration duration, const std::stop_token& stop);

}  // namespace texsynth::client
