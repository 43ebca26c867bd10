// A thread that does one thing again and again.
#pragma once

#include <functional>
#include <stop_token>
#include <thread>

#include "server/runtime/mutex.h"

namespace texsynth::server {

// Thread-safe. Destroying it waits for the round that is under way.
class Chore {
 public:
  // Returns the time until the next round. A long one should look at `stop` now and then.
  using Round = std::function<Duration(const std::stop_token& stop)>;

  // With no `delay`, the first round starts at once, and always runs. Wake brings a round no nearer
  // to the end of the last one than `rest`.
  explicit Chore(Round round, Duration rest = {}, Duration delay = {});

  // Asks for a round that starts after this call.
  void Wake();

 private:
  // Returns false if the chore is to end.
  bool Pause(Duration pause, const std::stop_token& stop);

  const Round round_;
  const Duration rest_;
  Mutex mutex_;
  Condition changed_;
  bool woken_ ABSL_GUARDED_BY(mutex_) = false;
  std::jthread thread_;
};

}  // namespace texsynth::server
