#include "server/store/s3/credentials.h"

#include <algorithm>
#include <utility>

#include "engine/runtime/status.h"

namespace texsynth::server {
namespace {

// Keys are renewed this long before their end, or half way through a shorter life.
constexpr Duration kRenewalMargin = std::chrono::minutes(10);
constexpr Duration kRestBetweenFetches = std::chrono::seconds(1);

}  // namespace

absl::StatusOr<std::unique_ptr<S3Credentials>> S3Credentials::Create(const Environment& environment,
                                                                     OnFault on_fault) {
  TEXSYNTH_ASSIGN_OR_RETURN(KeySource source, ChooseKeySource(environment));
  return std::make_unique<S3Credentials>(std::move(source), std::move(on_fault));
}

S3Credentials::S3Credentials(KeySource source, OnFault on_fault)
    : source_(std::move(source)), on_fault_(std::move(on_fault)), keys_(source_.initial) {}

absl::StatusOr<S3Keys> S3Credentials::Current(const std::stop_token& stop) {
  const MutexLock lock(mutex_);
  while (fetching_ && !HasKeys()) fetched_.wait(mutex_);
  if (!fetching_ && Clock::now() >= std::max(next_fetch_, earliest_fetch_)) Refresh(stop);
  // Keys that lasted less than the rest between fetches are still the best that there are.
  if (HasKeys() || (keys_ && fault_.ok())) return *keys_;
  return absl::UnavailableError(absl::StrCat("the server has no keys for S3: ", fault_.message()));
}

bool S3Credentials::Refused(const S3Keys& keys) {
  if (source_.initial) return false;
  const MutexLock lock(mutex_);
  if (keys_->session_token != keys.session_token) return true;
  next_fetch_ = {};
  return Clock::now() >= earliest_fetch_;
}

bool S3Credentials::HasKeys() const { return keys_ && Clock::now() < expires_; }

void S3Credentials::Refresh(const std::stop_token& stop) {
  fetching_ = true;
  mutex_.unlock();
  absl::StatusOr<S3Keys> keys = source_.fetch(stop);
  mutex_.lock();
  fetching_ = false;
  fetched_.notify_all();

  const Clock::time_point now = Clock::now();
  if (!source_.initial) earliest_fetch_ = now + kRestBetweenFetches;
  const bool is_news = std::exchange(fault_, keys.status()) != keys.status();
  if (!keys.ok()) {
    if (is_news && HasKeys()) on_fault_(fault_);
    return;
  }
  if (const std::optional<Duration> life = keys->life) {
    expires_ = now + *life;
    next_fetch_ = expires_ - std::min(kRenewalMargin, *life / 2);
  }
  keys_ = *std::move(keys);
}

}  // namespace texsynth::server
