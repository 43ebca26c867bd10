#include "client/retry.h"

#include <algorithm>
#include <condition_variable>
#include <mutex>
#include <random>

#include "absl/strings/match.h"

namespace texsynth::client {
namespace {

constexpr absl::Duration kFirstWait = absl::Milliseconds(50);
constexpr absl::Duration kLongestWait = absl::Seconds(2);
// A replica that drains is replaced within this time, which is not worth a word.
constexpr absl::Duration kSilentWait = absl::Seconds(1);

}  // namespace

std::optional<absl::Duration> Backoff::After(const Attempt& attempt, absl::Time now) {
  const bool queueing = absl::IsResourceExhausted(attempt.status) && attempt.pushback;
  if (!queueing && !IsTransient(attempt.status)) return std::nullopt;
  if (!first_failure_ || attempt.progressed || queueing != queueing_) {
    first_failure_ = now;
    failures_ = 0;
    queueing_ = queueing;
    told_ = false;
  }
  const absl::Duration waited = now - *first_failure_;
  const absl::Duration left = (queueing ? policy_.queue_patience : policy_.patience) - waited;
  // A long stream outlives its call's deadline as a matter of course.
  if (attempt.progressed && absl::IsDeadlineExceeded(attempt.status)) return absl::ZeroDuration();
  if (left <= absl::ZeroDuration()) return std::nullopt;
  if (!told_ && (queueing || waited >= kSilentWait)) {
    told_ = true;
    if (policy_.on_wait) policy_.on_wait(attempt.status);
  }
  const absl::Duration backoff =
      std::min(kFirstWait * (1 << std::min(failures_++, 10)), kLongestWait);
  // Jitter keeps clients that failed together from returning together.
  std::random_device random;
  const double jitter = std::uniform_real_distribution(1.0, 1.5)(random);
  return std::min(std::max(attempt.pushback.value_or(backoff), kFirstWait) * jitter, left);
}

bool IsTransient(const absl::Status& status) {
  switch (status.code()) {
    case absl::StatusCode::kUnavailable:
    case absl::StatusCode::kDeadlineExceeded:
    case absl::StatusCode::kCancelled:
    case absl::StatusCode::kAborted:
      return true;
    case absl::StatusCode::kInternal:
    case absl::StatusCode::kUnknown:
      // How gRPC reports a stream that a proxy cut when its backend died.
      return absl::StrContains(status.message(), "RST_STREAM") ||
             absl::StrContains(status.message(), "Stream removed");
    default:
      return false;
  }
}

bool Wait(absl::Duration duration, const std::stop_token& stop) {
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any().wait_for(lock, stop, absl::ToChronoMilliseconds(duration),
                                         [] { return false; });
  return !stop.stop_requested();
}

}  // namespace texsynth::client
