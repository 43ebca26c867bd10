#include "server/rpc/intake.h"

#include <algorithm>
#include <set>
#include <utility>

#include "absl/strings/str_cat.h"
#include "server/rpc/socket_meter.h"
#include "server/runtime/linux.h"
#include "server/runtime/retry_hint.h"
#include "server/runtime/text.h"

namespace texsynth::server {
namespace {

using std::chrono::milliseconds;
using Seconds = std::chrono::duration<double>;

// Between measurements. What the network brings in two of these can exceed the limit unseen.
constexpr Duration kInterval = milliseconds(20);
// Most requests are whole by this age, and are not worth measuring.
constexpr Duration kLeastAge = milliseconds(5);
// A request of this size is never cut and has room up to twice the limit, so that status calls and
// submissions by digest go on while large requests are refused.
constexpr int64_t kSmallBytes = 64 << 10;
// For the calls that discard: one request of the largest size, and some small ones.
constexpr int64_t kMaxDiscardedBytes = kMaxRequestBytes + (16 << 20);
constexpr Duration kMaxDiscardIdle = std::chrono::seconds(10);
// About what flow control lets a client send ahead of the message that is being read.
constexpr int64_t kWindowBytes = 8 << 20;
// Each byte of a message puts off its idle limit, at the slowest rate that our clients allow for.
constexpr double kSlowestBytesPerSecond = 50e3;
constexpr Duration kRetryDelay = std::chrono::seconds(1);

}  // namespace

Intake::Account::Account(Intake& intake, std::string peer,
                         std::function<void(const absl::Status&)> on_cut)
    : intake_(intake), peer_(std::move(peer)), on_cut_(std::move(on_cut)) {
  const MutexLock lock(intake_.mutex_);
  place_ = intake_.expecting_.insert(intake_.expecting_.end(), this);
  ++intake_.connections_[peer_].calls;
  if (intake_.dormant_) intake_.wake_.notify_one();
}

Intake::Account::~Account() {
  const MutexLock lock(intake_.mutex_);
  intake_.StopExpecting(*this);
  intake_.Set(*this, 0, 0);
}

void Intake::Account::StartRead() {
  const MutexLock lock(intake_.mutex_);
  reading_since_ = Clock::now();
}

bool Intake::Account::EndRead(int64_t message_bytes, bool last) {
  const MutexLock lock(intake_.mutex_);
  if (!place_) return false;
  reading_since_.reset();
  // What the estimate lacked was given to other calls, or has not been measured yet.
  const int64_t foreseen = std::min(arriving_, message_bytes);
  intake_.connections_[peer_].delivered += message_bytes - foreseen;
  // The bound keeps other calls' headers from adding up over a long upload.
  intake_.Set(*this, held_, std::min(arriving_ - foreseen, kWindowBytes));
  if (last) intake_.StopExpecting(*this);
  return true;
}

absl::Status Intake::Account::Hold(int64_t bytes) {
  const MutexLock lock(intake_.mutex_);
  const int64_t room = intake_.limits_.max_bytes * (bytes <= kSmallBytes ? 2 : 1);
  // Its own bytes are left out, so that a request of any size gets in at some time.
  if (room > 0 && bytes > held_ && intake_.bytes_ - held_ - arriving_ >= room) {
    return intake_.RefuseBytes();
  }
  intake_.Set(*this, bytes, arriving_);
  return absl::OkStatus();
}

void Intake::Account::StartDiscarding(Clock::time_point deadline) {
  const MutexLock lock(intake_.mutex_);
  intake_.Set(*this, 0, 0);
  discard_deadline_ = deadline;
}

Intake::Intake(const IntakeLimits& limits, OnOverload on_overload)
    : limits_(limits), on_overload_(std::move(on_overload)) {}

Intake::~Intake() {
  {
    const MutexLock lock(mutex_);
    closing_ = true;
  }
  wake_.notify_one();
  if (thread_.joinable()) thread_.join();
}

void Intake::Watch(int port) {
  thread_ = std::thread([this, port] { Run(port); });
}

int64_t Intake::bytes_in_flight() {
  const MutexLock lock(mutex_);
  return bytes_;
}

void Intake::Run(int port) {
  SocketMeter meter(port);
  bool crowded = false;
  while (const std::optional<std::vector<std::string>> peers = AwaitRound()) {
    const std::map<std::string, int64_t> received = meter.BytesReceived(*peers);
    std::vector<Cut> cuts;
    {
      const MutexLock lock(mutex_);
      Estimate(received);
      CutIdle(cuts);
      CutExcess(cuts);
    }
    for (const Cut& cut : cuts) cut.on_cut(cut.refusal);
    // gRPC's buffers are small blocks all over the heap, which would stay that large.
    if (!peers->empty()) {
      crowded |= bytes_in_flight() > kMaxRequestBytes;
    } else if (std::exchange(crowded, false)) {
      ReleaseFreeMemory();
    }
  }
}

std::optional<std::vector<std::string>> Intake::AwaitRound() {
  const MutexLock lock(mutex_);
  if (expecting_.empty() && !closing_) {
    dormant_ = true;
    wake_.wait(mutex_);
    dormant_ = false;
  }
  if (!closing_) wake_.wait_for(mutex_, kInterval);
  if (closing_) return std::nullopt;
  const Clock::time_point latest = Clock::now() - kLeastAge;
  std::set<std::string> peers;
  for (const Account* account : expecting_) {
    if (account->opened_ <= latest) peers.insert(account->peer_);
  }
  return std::vector(peers.begin(), peers.end());
}

void Intake::Estimate(const std::map<std::string, int64_t>& received) {
  std::map<std::string, std::vector<Account*>> by_peer;
  for (Account* account : expecting_) by_peer[account->peer_].push_back(account);
  for (const auto& [peer, accounts] : by_peer) {
    if (!received.contains(peer)) continue;
    Connection& connection = connections_[peer];
    const std::optional<int64_t> before = std::exchange(connection.received, received.at(peer));
    const int64_t delivered = std::exchange(connection.delivered, 0);
    if (!before) continue;
    const int64_t change = *connection.received - *before - delivered;
    double total = 1;
    for (const Account* account : accounts) total += account->arriving_;
    for (Account* account : accounts) {
      // A fall comes from the calls that were given too much, in proportion.
      const double share = change >= 0 ? 1.0 / accounts.size() : account->arriving_ / total;
      Set(*account, account->held_, std::max<int64_t>(account->arriving_ + change * share, 0));
    }
  }
}

void Intake::CutIdle(std::vector<Cut>& cuts) {
  const Clock::time_point now = Clock::now();
  for (auto next = expecting_.begin(); next != expecting_.end();) {
    Account& account = **next++;
    if (!account.reading_since_) continue;
    const Seconds idle =
        now - *account.reading_since_ - Seconds(account.arriving_ / kSlowestBytesPerSecond);
    if (account.discard_deadline_) {
      if (now >= *account.discard_deadline_ || idle >= kMaxDiscardIdle) CutOff(account, {}, cuts);
    } else if (limits_.max_idle.count() > 0 && idle >= limits_.max_idle) {
      on_overload_(Overload::kIdle);
      CutOff(account,
             TryLaterError(
                 absl::StrCat("the call sent nothing for ", Seconds(limits_.max_idle).count(),
                              " s; send it without pauses, or raise the server's "
                              "--max-idle-seconds"),
                 kRetryDelay),
             cuts);
    }
  }
}

void Intake::CutExcess(std::vector<Cut>& cuts) {
  const auto weight = [](const Account& account) {
    return std::max(account.arriving_, kSmallBytes);
  };
  std::vector<Account*> discarding;
  std::vector<Account*> large;
  int64_t discarded = 0;
  for (Account* account : expecting_) {
    if (!account->reading_since_) continue;
    if (account->discard_deadline_) {
      discarding.push_back(account);
      discarded += weight(*account);
    } else if (account->arriving_ > kSmallBytes) {
      large.push_back(account);
    }
  }
  // The newest go first, so that the oldest get to their end.
  for (; discarded > kMaxDiscardedBytes; discarding.pop_back()) {
    discarded -= weight(*discarding.back());
    CutOff(*discarding.back(), {}, cuts);
  }
  if (limits_.max_bytes == 0 || large.empty()) return;
  const int64_t room = limits_.max_bytes + std::min<int64_t>(large[0]->arriving_, kMaxRequestBytes);
  for (; bytes_ > room && !large.empty(); large.pop_back()) {
    // The last is cut only if it is too large to be a request at all.
    if (large.size() == 1 && large[0]->arriving_ <= kMaxRequestBytes + kWindowBytes) break;
    CutOff(*large.back(), RefuseBytes(), cuts);
  }
}

void Intake::CutOff(Account& account, const absl::Status& refusal, std::vector<Cut>& cuts) {
  StopExpecting(account);
  Set(account, 0, 0);
  cuts.push_back({account.on_cut_, refusal});
}

void Intake::Set(Account& account, int64_t held, int64_t arriving) {
  if (!account.discard_deadline_) bytes_ += held + arriving - account.held_ - account.arriving_;
  account.held_ = held;
  account.arriving_ = arriving;
}

void Intake::StopExpecting(Account& account) {
  if (!account.place_) return;
  expecting_.erase(*std::exchange(account.place_, std::nullopt));
  if (--connections_[account.peer_].calls == 0) connections_.erase(account.peer_);
  Set(account, account.held_, 0);
}

absl::Status Intake::RefuseBytes() const {
  on_overload_(Overload::kBytes);
  return TryLaterError(
      absl::StrCat("the server is at its limit of ", ByteCount(limits_.max_bytes),
                   " of requests in flight; try again shortly, and upload large images in pieces"),
      kRetryDelay);
}

}  // namespace texsynth::server
