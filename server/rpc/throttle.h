// Each tenant's rate of calls and number of open streams.
#pragma once

#include <map>
#include <string>

#include "absl/status/status.h"
#include "server/rpc/limits.h"

namespace texsynth::server {

// Refusals carry a retry hint. Thread-safe.
class Throttle {
 public:
  explicit Throttle(OnOverload on_overload) : on_overload_(std::move(on_overload)) {}

  // A token bucket that holds two seconds' worth of calls, and at least ten.
  absl::Status AdmitCall(const Caller& caller, Clock::time_point now);

  // Each success needs one CloseStream.
  absl::Status OpenStream(const Caller& caller);
  void CloseStream(const Caller& caller);

 private:
  struct Usage {
    // Tokens missing from the bucket, as of `counted`.
    double spent = 0;
    Clock::time_point counted;
    int64_t streams = 0;
  };

  const OnOverload on_overload_;
  Mutex mutex_;
  std::map<std::string, Usage> tenants_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace texsynth::server
