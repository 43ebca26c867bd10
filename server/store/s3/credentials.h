// The keys that sign requests to S3, kept fresh.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <stop_token>

#include "absl/status/statusor.h"
#include "server/runtime/mutex.h"
#include "server/store/s3/key_sources.h"

namespace texsynth::server {

// Thread-safe.
class S3Credentials {
 public:
  using OnFault = std::function<void(const absl::Status&)>;

  // `on_fault` hears once of each new reason why older keys must stay in use. Sends nothing yet.
  static absl::StatusOr<std::unique_ptr<S3Credentials>> Create(const Environment& environment,
                                                               OnFault on_fault);

  S3Credentials(KeySource source, OnFault on_fault);

  // Reads a file's keys again each time. Asks a service for new keys once the present ones near
  // their end, while other threads go on with those. If that fails, returns the last usable keys,
  // or UNAVAILABLE once they have expired.
  absl::StatusOr<S3Keys> Current(const std::stop_token& stop = {});

  // Says that S3 has refused a service's keys. Returns whether Current may now give others.
  bool Refused(const S3Keys& keys);

 private:
  bool HasKeys() const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Refresh(const std::stop_token& stop) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const KeySource source_;
  const OnFault on_fault_;
  Mutex mutex_;
  Condition fetched_;
  bool fetching_ ABSL_GUARDED_BY(mutex_) = false;
  std::optional<S3Keys> keys_ ABSL_GUARDED_BY(mutex_);
  Clock::time_point expires_ ABSL_GUARDED_BY(mutex_) = Clock::time_point::max();
  Clock::time_point next_fetch_ ABSL_GUARDED_BY(mutex_);
  // A service is not asked before this, whatever has happened.
  Clock::time_point earliest_fetch_ ABSL_GUARDED_BY(mutex_);
  absl::Status fault_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace texsynth::server
