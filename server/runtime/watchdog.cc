#include "server/runtime/watchdog.h"

#include <utility>

namespace texsynth::server {
namespace {

// Polling lets an alarm be set without waking the thread, and nearly all are taken back at once.
constexpr Duration kInterval = std::chrono::milliseconds(250);

}  // namespace

Watchdog::Alarm::Alarm(Watchdog& watchdog, Duration timeout, std::function<void()> action)
    : watchdog_(watchdog) {
  const MutexLock lock(watchdog_.mutex_);
  entry_ = watchdog_.entries_.insert(watchdog_.entries_.end(),
                                     {Clock::now() + timeout, std::move(action)});
}

Watchdog::Alarm::~Alarm() {
  const MutexLock lock(watchdog_.mutex_);
  watchdog_.entries_.erase(entry_);
}

Watchdog::~Watchdog() {
  {
    const MutexLock lock(mutex_);
    closing_ = true;
  }
  closed_.notify_one();
  thread_.join();
}

void Watchdog::Run() {
  const MutexLock lock(mutex_);
  while (!closing_) {
    for (Entry& entry : entries_) {
      if (entry.action && Clock::now() >= entry.deadline) std::exchange(entry.action, nullptr)();
    }
    closed_.wait_for(mutex_, kInterval);
  }
}

}  // namespace texsynth::server
