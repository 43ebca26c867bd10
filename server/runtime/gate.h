// A weighted semaphore that admits in the order of arrival, so that nobody starves.
#pragma once

#include <cstdint>

#include "server/runtime/mutex.h"

namespace texsynth::server {

// Thread-safe.
class Gate {
 public:
  // Holds part of a gate's capacity while it lives. A weight beyond the capacity takes all of it.
  class Pass {
   public:
    explicit Pass(Gate& gate, int64_t weight = 1);
    Pass(const Pass&) = delete;
    Pass& operator=(const Pass&) = delete;
    ~Pass();

   private:
    Gate& gate_;
    const int64_t weight_;
  };

  explicit Gate(int64_t capacity) : capacity_(capacity) {}

  // Waits until nobody holds a pass, but no longer than `timeout`.
  void AwaitEmpty(Duration timeout);

 private:
  const int64_t capacity_;
  Mutex mutex_;
  Condition changed_;
  int64_t taken_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t arrived_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t admitted_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace texsynth::server
