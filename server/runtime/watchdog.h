// Time limits for calls that block and have none of their own.
#pragma once

#include <functional>
#include <list>
#include <thread>

#include "server/runtime/mutex.h"

namespace texsynth::server {

// Thread-safe. It must outlive its alarms.
class Watchdog {
 private:
  struct Entry {
    Clock::time_point deadline;
    std::function<void()> action;
  };

 public:
  // Runs `action` on the watchdog's thread, up to a quarter of a second after `timeout`, unless it
  // is destroyed first. `action` must be quick and must not set an alarm.
  class Alarm {
   public:
    Alarm(Watchdog& watchdog, Duration timeout, std::function<void()> action);
    Alarm(const Alarm&) = delete;
    Alarm& operator=(const Alarm&) = delete;
    ~Alarm();

   private:
    Watchdog& watchdog_;
    std::list<Entry>::iterator entry_;
  };

  Watchdog() : thread_([this] { Run(); }) {}
  ~Watchdog();

 private:
  void Run();

  Mutex mutex_;
  Condition closed_;
  std::list<Entry> entries_ ABSL_GUARDED_BY(mutex_);
  bool closing_ ABSL_GUARDED_BY(mutex_) = false;
  std::thread thread_;
};

}  // namespace texsynth::server
