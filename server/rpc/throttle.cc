#include "server/rpc/throttle.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "server/runtime/retry_hint.h"

namespace texsynth::server {
namespace {

using Seconds = std::chrono::duration<double>;

constexpr double kBurstSeconds = 2;
constexpr double kLeastBurst = 10;
// A client repeats a whole submission, which is several calls in a row. If it came back for one
// token, it would never get past the first.
constexpr double kCallsPerRetry = 5;
constexpr Duration kLeastRateDelay = std::chrono::milliseconds(100);
constexpr Duration kStreamDelay = std::chrono::milliseconds(500);

}  // namespace

absl::Status Throttle::AdmitCall(const Caller& caller, Clock::time_point now) {
  if (caller.max_calls_per_second == 0) return absl::OkStatus();
  const auto rate = static_cast<double>(caller.max_calls_per_second);
  const double burst = std::max(rate * kBurstSeconds, kLeastBurst);
  const MutexLock lock(mutex_);
  Usage& usage = tenants_[caller.tenant.name];
  now = std::max(now, usage.counted);
  // The bucket shrinks when the tenant's limit is lowered.
  usage.spent = std::clamp(usage.spent - rate * Seconds(now - usage.counted).count(), 0.0, burst);
  usage.counted = now;
  if (usage.spent + 1 <= burst) {
    ++usage.spent;
    return absl::OkStatus();
  }
  on_overload_(Overload::kRate);
  return TryLaterError(
      absl::StrCat("the tenant is over its limit of ", caller.max_calls_per_second,
                   " calls a second; slow down, or raise the server's --max-calls-per-second"),
      std::max(std::chrono::ceil<Duration>(Seconds(kCallsPerRetry / rate)), kLeastRateDelay));
}

absl::Status Throttle::OpenStream(const Caller& caller) {
  const MutexLock lock(mutex_);
  int64_t& streams = tenants_[caller.tenant.name].streams;
  if (caller.max_streams == 0 || streams < caller.max_streams) {
    ++streams;
    return absl::OkStatus();
  }
  on_overload_(Overload::kStreams);
  return TryLaterError(
      absl::StrCat("the tenant is at its limit of ", caller.max_streams,
                   " open streams; wait for some to end, or raise the server's --max-streams"),
      kStreamDelay);
}

void Throttle::CloseStream(const Caller& caller) {
  const MutexLock lock(mutex_);
  --tenants_[caller.tenant.name].streams;
}

}  // namespace texsynth::server
