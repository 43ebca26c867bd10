// Bounds the bytes of requests that are in memory, and how long a call may wait for its client.
//
// A message that has arrived counts exactly. One that is still arriving is estimated: the bytes
// that a connection has received, less those of its whole messages, are shared evenly among its
// calls that expect more. No call is ever made to wait for room, since a proxy would then hold up
// the other calls of the same connection. It is refused, or cut while it reads.
#pragma once

#include <list>
#include <map>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "absl/status/status.h"
#include "server/rpc/limits.h"

namespace texsynth::server {

// Thread-safe. It must outlive its accounts.
class Intake {
 public:
  // One call's part. Its functions are called one at a time.
  class Account {
   public:
    // `on_cut` is called at most once, from another thread, between a StartRead and an EndRead that
    // fails. It gets the refusal, or OK if the call was discarding.
    Account(Intake& intake, std::string peer, std::function<void(const absl::Status&)> on_cut);
    // For a call that reads its own socket, and so knows what it holds. It only calls Hold.
    explicit Account(Intake& intake) : intake_(intake) {}
    Account(const Account&) = delete;
    Account& operator=(const Account&) = delete;
    ~Account();

    void StartRead();
    // Returns false if the call has been cut. `last` says that no more of the request is due.
    bool EndRead(int64_t message_bytes, bool last);

    // Sets how much the call keeps in memory. More than before may be refused, with a retry hint.
    absl::Status Hold(int64_t bytes);

    // The call has been refused, and reads the rest of its request only to throw it away, until
    // `deadline` at most. Such calls share a small allowance of their own, so that callers without
    // a token cannot crowd out the others.
    void StartDiscarding(Clock::time_point deadline);

   private:
    friend class Intake;

    Intake& intake_;
    const std::string peer_;
    const std::function<void(const absl::Status&)> on_cut_;
    const Clock::time_point opened_ = Clock::now();
    // The intake's mutex guards the rest.
    int64_t held_ = 0;
    int64_t arriving_ = 0;
    std::optional<Clock::time_point> reading_since_;
    std::optional<Clock::time_point> discard_deadline_;
    // Its place in `expecting_`, if it has one.
    std::optional<std::list<Account*>::iterator> place_;
  };

  Intake(const IntakeLimits& limits, OnOverload on_overload);
  ~Intake();

  // Starts to measure the connections on this port. Until then, no call is cut.
  void Watch(int port);

  // Not counting the calls that discard.
  int64_t bytes_in_flight();

 private:
  struct Connection {
    int calls = 0;
    // The socket's count when it was last measured, and the whole messages since then.
    std::optional<int64_t> received;
    int64_t delivered = 0;
  };
  struct Cut {
    std::function<void(const absl::Status&)> on_cut;
    absl::Status refusal;
  };

  void Run(int port);
  // Waits for the next round, and returns the peers to measure; nothing once it is closing.
  std::optional<std::vector<std::string>> AwaitRound();
  void Estimate(const std::map<std::string, int64_t>& received)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void CutIdle(std::vector<Cut>& cuts) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void CutExcess(std::vector<Cut>& cuts) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void CutOff(Account& account, const absl::Status& refusal, std::vector<Cut>& cuts)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Set(Account& account, int64_t held, int64_t arriving) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void StopExpecting(Account& account) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  absl::Status RefuseBytes() const;

  const IntakeLimits limits_;
  const OnOverload on_overload_;
  Mutex mutex_;
  Condition wake_;
  // The calls of which more is due, oldest first, and their connections by peer.
  std::list<Account*> expecting_ ABSL_GUARDED_BY(mutex_);
  std::map<std::string, Connection> connections_ ABSL_GUARDED_BY(mutex_);
  int64_t bytes_ ABSL_GUARDED_BY(mutex_) = 0;
  bool dormant_ ABSL_GUARDED_BY(mutex_) = false;
  bool closing_ ABSL_GUARDED_BY(mutex_) = false;
  std::thread thread_;
};

}  // namespace texsynth::server
