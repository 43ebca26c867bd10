#include "server/jobs/chore.h"

#include <algorithm>
#include <utility>

namespace texsynth::server {

Chore::Chore(Round round, Duration rest)
    : round_(std::move(round)),
      rest_(rest),
      thread_([this](const std::stop_token& stop) { Run(stop); }) {}

void Chore::Wake() {
  const MutexLock lock(mutex_);
  if (!std::exchange(woken_, true)) changed_.notify_one();
}

void Chore::Run(const std::stop_token& stop) {
  do {
    const Duration pause = round_(stop);
    const Clock::time_point end = Clock::now();
    const MutexLock lock(mutex_);
    changed_.wait_until(mutex_, stop, end + std::min(rest_, pause), [] { return false; });
    changed_.wait_until(mutex_, stop, end + pause,
                        [&]() ABSL_NO_THREAD_SAFETY_ANALYSIS { return woken_; });
    woken_ = false;
  } while (!stop.stop_requested());
}

}  // namespace texsynth::server
