#include "server/jobs/chore.h"

#include <algorithm>
#include <utility>

namespace texsynth::server {

Chore::Chore(Round round, Duration rest, Duration delay)
    : round_(std::move(round)), rest_(rest), thread_([this, delay](const std::stop_token& stop) {
        if (delay > Duration(0) && !Pause(delay, stop)) return;
        while (Pause(round_(stop), stop)) continue;
      }) {}

void Chore::Wake() {
  const MutexLock lock(mutex_);
  if (!std::exchange(woken_, true)) changed_.notify_one();
}

bool Chore::Pause(Duration pause, const std::stop_token& stop) {
  const Clock::time_point start = Clock::now();
  const MutexLock lock(mutex_);
  changed_.wait_until(mutex_, stop, start + std::min(rest_, pause), [] { return false; });
  changed_.wait_until(mutex_, stop, start + pause,
                      [&]() ABSL_NO_THREAD_SAFETY_ANALYSIS { return woken_; });
  woken_ = false;
  return !stop.stop_requested();
}

}  // namespace texsynth::server
