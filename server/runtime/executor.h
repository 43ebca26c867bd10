// Threads for work that blocks, which gRPC's own threads must not do.
#pragma once

#include <deque>
#include <functional>
#include <thread>
#include <vector>

#include "server/runtime/mutex.h"

namespace texsynth::server {

// Starts tasks in the order they were posted, on threads that it makes as needed. Thread-safe.
class Executor {
 public:
  explicit Executor(int max_threads) : max_threads_(max_threads) {}
  // Runs the remaining tasks first.
  ~Executor();

  void Post(std::function<void()> task);

 private:
  void Work();

  const size_t max_threads_;
  Mutex mutex_;
  Condition posted_;
  std::deque<std::function<void()>> tasks_ ABSL_GUARDED_BY(mutex_);
  std::vector<std::thread> threads_ ABSL_GUARDED_BY(mutex_);
  size_t idle_ ABSL_GUARDED_BY(mutex_) = 0;
  bool closing_ ABSL_GUARDED_BY(mutex_) = false;
};

}  // namespace texsynth::server
