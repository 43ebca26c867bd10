// Parallel loops. The engine starts no threads: its caller passes in a Runner.
#pragma once

#include <memory>

#include "absl/functional/function_ref.h"

namespace texsynth {

// Thread-safe, and loops may nest.
class Runner {
 public:
  virtual ~Runner() = default;

  // Calls task(0) to task(count - 1) once each, in any order and on any threads, and returns when
  // all are done. An exception from a task reaches the caller.
  virtual void For(int count, absl::FunctionRef<void(int)> task) = 0;
};

// A oneTBB pool that runs at most `threads` tasks at once, callers included; 0 means UsableCpus().
// Jobs that share one pool do not oversubscribe the machine.
std::unique_ptr<Runner> MakeThreadPool(int threads = 0);

}  // namespace texsynth
